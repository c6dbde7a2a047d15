namespace Motley.Disks.Linux;

internal enum DiskOperation
{
    Read,
    Write,
    Flush,
}

/// <summary>One call on a disk, as a value that can wait in a queue.</summary>
internal readonly record struct DiskRequest(DiskOperation Operation, long OffsetBytes, ReadOnlyMemory<Memory<byte>> Buffers);
