using System.Runtime.CompilerServices;
using Motley.Hosting;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Requests;

namespace Motley;

/// <summary>
/// A volume of an open pool: bytes that read as zeros until they are written. Any thread may call it, with any alignment, and calls
/// may overlap in time. A buffer belongs to the volume until its call completes. Failures are <see cref="MotleyException"/>s.
/// </summary>
public sealed partial class Volume
{
    private readonly SerialExecutor _executor;
    private readonly EngineSupervisor _supervisor;

    internal Volume(SerialExecutor executor, EngineSupervisor supervisor, VolumeEntry entry) =>
        (_executor, _supervisor, Entry, Clients) = (executor, supervisor, entry, new ClientCount($"Volume '{entry.Name}'"));

    /// <summary>The volume's name.</summary>
    public string Name => Entry.Name;

    /// <summary>Its redundancy.</summary>
    public Scheme Scheme => Entry.Scheme;

    /// <summary>Its size, a multiple of 512.</summary>
    public long SizeBytes => Entry.SizeBytes;

    internal VolumeEntry Entry { get; set; }

    /// <summary>The pool has gone on without this handle, because writes that were made through it are lost.</summary>
    internal bool IsCutOff { get; set; }

    /// <summary>Fills <paramref name="target"/> with checked bytes, or fails.</summary>
    public ValueTask ReadAsync(long offsetBytes, Memory<byte> target) =>
        CallAsync(offsetBytes, target, static (io, entry, offset, target) => io.ReadAsync(entry, offset, target));

    /// <summary>Writes bytes. Later reads see them at once; they survive a crash once <see cref="FlushAsync"/> has returned.</summary>
    public ValueTask WriteAsync(long offsetBytes, ReadOnlyMemory<byte> source) =>
        CallAsync(offsetBytes, source, static (io, entry, offset, source) => io.WriteAsync(entry, offset, source));

    /// <summary>Makes durable every change that completed before this call.</summary>
    public ValueTask FlushAsync() => CallAsync(0, 0, static (io, entry, _, _) => new ValueTask(io.FlushAsync(entry)));

    /// <summary>Makes a range read as zeros. A thin volume gives its space back to the pool.</summary>
    public ValueTask TrimAsync(long offsetBytes, long lengthBytes) =>
        CallAsync(offsetBytes, lengthBytes, static (io, entry, offset, lengthBytes) => io.TrimAsync(entry, offset, lengthBytes));

    /// <summary>Makes a range read as zeros. A thin volume keeps or takes space for all of it.</summary>
    public ValueTask WriteZeroesAsync(long offsetBytes, long lengthBytes) =>
        CallAsync(offsetBytes, lengthBytes, static (io, entry, offset, lengthBytes) => io.WriteZeroesAsync(entry, offset, lengthBytes));

    /// <summary>
    /// Tells data from holes, in consecutive ranges from the offset on. They may stop short of the length: ask again for the
    /// rest.
    /// </summary>
    public ValueTask<IReadOnlyList<VolumeRange>> GetAllocationAsync(long offsetBytes, long lengthBytes) =>
            AskAsync((io, entry) => io.GetAllocationAsync(entry, offsetBytes, lengthBytes));

    /// <summary>Writes whole blocks with no copy. The caller may find others in their places: see <see cref="BufferSwap"/>.</summary>
    internal ValueTask SwapInAsync(long offsetBytes, Memory<Memory<byte>> blocks) =>
        CallAsync(offsetBytes, blocks, static (io, entry, offset, blocks) => io.SwapInAsync(entry, offset, blocks));

    internal ValueTask CallAsync<T>(long offsetBytes, T argument, Func<VolumeIo, VolumeEntry, long, T, ValueTask> call) =>
        _executor.RunAsync(
        (Volume: this, offsetBytes, argument, call), static it => it.Volume.CallOnExecutorAsync(it.offsetBytes, it.argument, it.call));

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask CallOnExecutorAsync<T>(long offsetBytes, T argument, Func<VolumeIo, VolumeEntry, long, T, ValueTask> call)
    {
        using var held = await _supervisor.EnterAsync();
        if (IsCutOff)
        {
            Entry.ThrowIfWritesWereLost();
        }

        if (Entry.IsHidden)
        {
            throw new MotleyException(MotleyError.Closed, $"Volume '{Name}' has been deleted.");
        }

        await call(_supervisor.Engine.Io, Entry, offsetBytes, argument);
    }
}
