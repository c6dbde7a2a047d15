using Motley.Cli.Syntax;
using Motley.Nbd;

namespace Motley.Cli.Serving;

internal sealed class SnapshotExport(Volume volume, Snapshot snapshot, RequestLimiter admission) : INbdExport
{
    public string Name => $"{new SnapshotName(snapshot.VolumeName, snapshot.Name)}";

    public long SizeBytes => snapshot.SizeBytes;

    public bool IsReadOnly => true;

    public bool MayBeDefault => false;

    public IEnumerable<MetaContext> MoreContexts =>
        SnapshotContexts.DirtyBitmaps(volume.Snapshots.TakeWhile(earlier => earlier.Name != snapshot.Name), snapshot.GetChangesAsync);

    public IDisposable? Use() => snapshot.Use();

    public ValueTask ReadAsync(long offsetBytes, Memory<byte> target) => VolumeExport.AdmitAsync(
        admission.Reads, (snapshot, offsetBytes, target), static call => call.snapshot.ReadAsync(call.offsetBytes, call.target));

    public ValueTask<IReadOnlyList<VolumeRange>> GetAllocationAsync(long offsetBytes, long lengthBytes) =>
        snapshot.GetAllocationAsync(offsetBytes, lengthBytes);

    public ValueTask FlushAsync() => ValueTask.CompletedTask;

    public ValueTask WriteAsync(long offsetBytes, ReadOnlyMemory<byte> source) => throw Unchangeable();

    public ValueTask SwapInAsync(long offsetBytes, Memory<Memory<byte>> blocks) => throw Unchangeable();

    public ValueTask TrimAsync(long offsetBytes, long lengthBytes) => throw Unchangeable();

    public ValueTask WriteZeroesAsync(long offsetBytes, long lengthBytes) => throw Unchangeable();

    private InvalidOperationException Unchangeable() => new($"A change reached the read-only export {Name}.");
}
