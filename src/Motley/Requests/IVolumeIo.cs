using Motley.Metadata;

namespace Motley.Requests;

/// <summary>The requests that both the real data path and the classic one take.</summary>
internal interface IVolumeIo
{
    ValueTask ReadAsync(VolumeEntry volume, long offsetBytes, Memory<byte> target);

    ValueTask WriteAsync(VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> source);

    ValueTask TrimAsync(VolumeEntry volume, long offsetBytes, long lengthBytes);

    Task FlushAsync(VolumeEntry volume);
}
