using System.Runtime.InteropServices;

namespace Motley.Primitives;

/// <summary>Reusable block buffers, pinned and aligned for direct I/O. It grows to the most that was ever in use at once.</summary>
internal sealed class BlockPool(bool isDummy = false, int blockBytes = Block.Bytes)
{
    private readonly int _blocksAtOnce = Math.Max(1, (256 << 10) / blockBytes);
    private readonly Stack<Memory<byte>> _free = new();

    /// <summary>All its blocks are <see cref="DummyBuffer"/>s.</summary>
    public bool IsDummy => isDummy;

    public static Memory<byte> Aligned(int bytes)
    {
        var array = GC.AllocateArray<byte>(bytes + Block.Bytes, pinned: true);
        var skip = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(array, 0) & (Block.Bytes - 1));
        return MemoryMarshal.CreateFromPinnedArray(array, skip, bytes);
    }

    /// <summary>A new buffer of the same kind as its blocks, which is not given back.</summary>
    public Memory<byte> Buffer(int bytes) => isDummy ? DummyBuffer.Bytes(bytes) : Aligned(bytes);

    /// <summary>A block with arbitrary contents.</summary>
    public Memory<byte> Rent()
    {
        if (_free.Count == 0)
        {
            var chunk = Buffer(_blocksAtOnce * blockBytes);
            for (var block = _blocksAtOnce - 1; block >= 0; block--)
            {
                _free.Push(chunk.Slice(block * blockBytes, blockBytes));
            }
        }

        return _free.Pop();
    }

    public void Return(Memory<byte> block) => _free.Push(block);
}
