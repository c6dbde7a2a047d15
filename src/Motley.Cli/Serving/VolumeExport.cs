using System.Runtime.CompilerServices;
using Motley.Nbd;
using Motley.Primitives;

namespace Motley.Cli.Serving;

internal sealed class VolumeExport(Volume volume, RequestLimiter admission, bool isReadOnly) : INbdExport
{
    public string Name => volume.Name;

    public long SizeBytes => volume.SizeBytes;

    public bool IsReadOnly => isReadOnly;

    public IEnumerable<MetaContext> MoreContexts =>
        SnapshotContexts.DirtyBitmaps(volume.Snapshots, volume.GetChangesAsync).Concat(SnapshotContexts.NeedsRoom(volume));

    public IDisposable? Use() => volume.Use();

    public ValueTask ReadAsync(long offsetBytes, Memory<byte> target) => AdmitAsync(
        admission.Reads, (volume, offsetBytes, target), static call => call.volume.ReadAsync(call.offsetBytes, call.target));

    public ValueTask WriteAsync(long offsetBytes, ReadOnlyMemory<byte> source) => AdmitAsync(
        admission.Writes, (volume, offsetBytes, source), static call => call.volume.WriteAsync(call.offsetBytes, call.source));

    public ValueTask SwapInAsync(long offsetBytes, Memory<Memory<byte>> blocks) => AdmitAsync(
        admission.Writes, (volume, offsetBytes, blocks), static call => call.volume.SwapInAsync(call.offsetBytes, call.blocks));

    public ValueTask FlushAsync() => volume.FlushAsync();

    public ValueTask TrimAsync(long offsetBytes, long lengthBytes) =>
        AdmitAsync(admission.Writes, volume, volume => volume.TrimAsync(offsetBytes, lengthBytes));

    public ValueTask WriteZeroesAsync(long offsetBytes, long lengthBytes) =>
        AdmitAsync(admission.Writes, volume, volume => volume.WriteZeroesAsync(offsetBytes, lengthBytes));

    public ValueTask<IReadOnlyList<VolumeRange>> GetAllocationAsync(long offsetBytes, long lengthBytes) =>
        volume.GetAllocationAsync(offsetBytes, lengthBytes);

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public static async ValueTask AdmitAsync<T>(SemaphoreSlim places, T arguments, Func<T, ValueTask> call)
    {
        await places.WaitAsync().ConfigureAwait(false);
        try
        {
            await call(arguments);
        }
        finally
        {
            places.Release();
        }
    }
}
