namespace Motley.Devices.Linux;

internal enum DiskOperation
{
    Read,
    Write,
    Flush,
}

/// <summary>One call on a disk, as a value that can wait in a queue.</summary>
internal readonly record struct DiskRequest(DiskOperation Operation, long OffsetBytes, ReadOnlyMemory<Memory<byte>> Buffers)
{
    /// <summary>How a write has failed already. It is then only to be judged.</summary>
    public Errno Failure { get; init; }
}
