using Motley.Devices;

namespace Motley.Simulation.Planning;

/// <summary>A disk that is only thought of. It has a size, and a plan never reads or writes it.</summary>
internal sealed record BlankDisk(string Path, long SizeBytes) : IDisk
{
    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) => new(IoStatus.Gone);

    public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources) => new(IoStatus.Gone);

    public ValueTask<IoStatus> FlushAsync() => new(IoStatus.Gone);

    public ValueTask DisposeAsync() => default;
}
