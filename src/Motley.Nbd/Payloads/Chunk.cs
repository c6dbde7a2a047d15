using System.Runtime.InteropServices;
using Motley.Primitives;

namespace Motley.Nbd.Payloads;

/// <summary>A mebibyte of pinned memory, handed out in runs of aligned pages so that exports can do direct I/O on it.</summary>
internal sealed class Chunk
{
    public const int SizeBytes = 1 << 20;
    private const int PageBytes = Block.Bytes;
    private const int PageCount = SizeBytes / PageBytes;
    private const byte Taken = 1;

    private static readonly byte[] FreePages = new byte[PageCount];

    private readonly byte[] _pages = new byte[PageCount];
    private readonly Memory<byte> _memory;
    private Memory<byte>[]? _blocks;

    public Chunk()
    {
        var array = GC.AllocateUninitializedArray<byte>(SizeBytes + PageBytes, pinned: true);
        var paddingBytes = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(array, 0) & (PageBytes - 1));
        _memory = MemoryMarshal.CreateFromPinnedArray(array, paddingBytes, SizeBytes);
    }

    public bool IsFree => !_pages.AsSpan().Contains(Taken);

    /// <summary>A second set of pages, one for each of the first. Exports swap them for their own, so they come to lie anywhere.</summary>
    public Memory<byte>[] Blocks => _blocks ??= NewBlocks();

    public Payload? TryTake(int lengthBytes)
    {
        var pageCount = PagesFor(lengthBytes);
        var firstPage = _pages.AsSpan().IndexOf(FreePages.AsSpan(0, pageCount));
        if (firstPage < 0)
        {
            return null;
        }

        _pages.AsSpan(firstPage, pageCount).Fill(Taken);
        return new Payload(this, firstPage, _memory.Slice(firstPage * PageBytes, lengthBytes));
    }

    public void Release(in Payload payload) => _pages.AsSpan(payload.FirstPage, PagesFor(payload.Memory.Length)).Clear();

    private static Memory<byte>[] NewBlocks()
    {
        var pool = new BlockPool();
        return [.. Enumerable.Range(0, PageCount).Select(_ => pool.Rent())];
    }

    private static int PagesFor(int lengthBytes) => (lengthBytes + PageBytes - 1) / PageBytes;
}

/// <summary>A rented run of pages. The default is no memory at all.</summary>
internal readonly record struct Payload(Chunk? Chunk, int FirstPage, Memory<byte> Memory)
{
    /// <summary>What a write of whole blocks uses in place of <see cref="Memory"/>.</summary>
    public Memory<Memory<byte>> Blocks => Chunk!.Blocks.AsMemory(FirstPage, Memory.Length / Block.Bytes);
}
