namespace Motley.Primitives;

/// <summary>The 4 KiB unit in which disks are read, written and checked, whatever their sector size.</summary>
internal static class Block
{
    public const int Bytes = 4096;

    /// <summary>A block of zeros, shared by all. Never write to it.</summary>
    public static Memory<byte> Zero { get; } = BlockPool.Aligned(Bytes);

    public static bool IsZero(ReadOnlySpan<byte> bytes) => !DummyBuffer.Is(bytes) && !bytes.ContainsAnyExcept((byte)0);

    public static void Copy(ReadOnlySpan<byte> source, Span<byte> target)
    {
        if (!DummyBuffer.Is(target))
        {
            source.CopyTo(target);
        }
    }

    /// <summary>The number of blocks that it takes to hold this many bytes.</summary>
    public static long Covering(long bytes) => (bytes + Bytes - 1) / Bytes;
}
