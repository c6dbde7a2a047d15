using Motley.Directories;
using Motley.Runtime;
using Motley.Volumes;

namespace Motley;

/// <summary>
/// A volume of an open pool: bytes that read as zeros until they are written. Any thread may call it, with any alignment, and calls
/// may overlap in time. A buffer belongs to the volume until its call completes. Failures are <see cref="MotleyException"/>s.
/// </summary>
public sealed class Volume
{
    private readonly Strand _strand;
    private readonly VolumeIo _io;
    private readonly VolumeEntry _entry;

    internal Volume(Strand strand, VolumeIo io, VolumeEntry entry) => (_strand, _io, _entry) = (strand, io, entry);

    /// <summary>The volume's name.</summary>
    public string Name => _entry.Name;

    /// <summary>Its redundancy.</summary>
    public Scheme Scheme => _entry.Scheme;

    /// <summary>Its size, a multiple of 512.</summary>
    public long SizeBytes => _entry.SizeBytes;

    /// <summary>Fills <paramref name="target"/> with checked bytes, or fails.</summary>
    public ValueTask ReadAsync(long offsetBytes, Memory<byte> target) => _strand.RunAsync(
        (_io, _entry, offsetBytes, target), static call => call._io.ReadAsync(call._entry, call.offsetBytes, call.target));

    /// <summary>Writes bytes. Later reads see them at once; they survive a crash once <see cref="FlushAsync"/> has returned.</summary>
    public ValueTask WriteAsync(long offsetBytes, ReadOnlyMemory<byte> source) => _strand.RunAsync(
        (_io, _entry, offsetBytes, source), static call => call._io.WriteAsync(call._entry, call.offsetBytes, call.source));

    /// <summary>Makes durable every change that completed before this call.</summary>
    public ValueTask FlushAsync() => new(_strand.RunAsync(() => _io.FlushAsync(_entry)));

    /// <summary>Makes a range read as zeros. A thin volume gives its space back to the pool.</summary>
    public ValueTask TrimAsync(long offsetBytes, long lengthBytes) => _strand.RunAsync(
        (_io, _entry, offsetBytes, lengthBytes), static call => call._io.TrimAsync(call._entry, call.offsetBytes, call.lengthBytes));

    /// <summary>Makes a range read as zeros. A thin volume keeps or takes space for all of it.</summary>
    public ValueTask WriteZeroesAsync(long offsetBytes, long lengthBytes) => _strand.RunAsync(
        (_io, _entry, offsetBytes, lengthBytes), static call => call._io.WriteZeroesAsync(call._entry, call.offsetBytes, call.lengthBytes));

    /// <summary>
    /// Tells data from holes, in consecutive ranges from the offset on. They may stop short of the length: ask again for the
    /// rest.
    /// </summary>
    public ValueTask<IReadOnlyList<VolumeRange>> GetAllocationAsync(long offsetBytes, long lengthBytes) =>
        new(_strand.RunAsync(() => _io.GetAllocationAsync(_entry, offsetBytes, lengthBytes)));
}
