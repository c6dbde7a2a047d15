using Motley.Nbd;

namespace Motley.Cli.Serving;

internal sealed class VolumeExport(Volume volume) : INbdExport
{
    public string Name => volume.Name;

    public long SizeBytes => volume.SizeBytes;

    public ValueTask ReadAsync(long offsetBytes, Memory<byte> target) => volume.ReadAsync(offsetBytes, target);

    public ValueTask WriteAsync(long offsetBytes, ReadOnlyMemory<byte> source) => volume.WriteAsync(offsetBytes, source);

    public ValueTask FlushAsync() => volume.FlushAsync();

    public ValueTask TrimAsync(long offsetBytes, long lengthBytes) => volume.TrimAsync(offsetBytes, lengthBytes);

    public ValueTask WriteZeroesAsync(long offsetBytes, long lengthBytes) => volume.WriteZeroesAsync(offsetBytes, lengthBytes);

    public ValueTask<IReadOnlyList<VolumeRange>> GetAllocationAsync(long offsetBytes, long lengthBytes) =>
        volume.GetAllocationAsync(offsetBytes, lengthBytes);
}
