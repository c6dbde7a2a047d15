using System.Runtime.InteropServices;

namespace Motley.Runtime;

/// <summary>Reusable block buffers, pinned and aligned for direct I/O. It grows to the most that was ever in use at once.</summary>
internal sealed class BlockPool(bool isPhantom = false)
{
    private const int BlocksAtOnce = 64;

    private readonly Stack<Memory<byte>> _free = new();

    /// <summary>All its blocks are <see cref="Phantom"/>s.</summary>
    public bool IsPhantom => isPhantom;

    public static Memory<byte> Aligned(int bytes)
    {
        var array = GC.AllocateArray<byte>(bytes + Block.Bytes, pinned: true);
        var skip = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(array, 0) & (Block.Bytes - 1));
        return MemoryMarshal.CreateFromPinnedArray(array, skip, bytes);
    }

    /// <summary>A block with arbitrary contents.</summary>
    public Memory<byte> Rent()
    {
        if (_free.Count == 0)
        {
            var chunk = isPhantom ? Phantom.Bytes(BlocksAtOnce * Block.Bytes) : Aligned(BlocksAtOnce * Block.Bytes);
            for (var block = BlocksAtOnce - 1; block >= 0; block--)
            {
                _free.Push(chunk.Slice(block * Block.Bytes, Block.Bytes));
            }
        }

        return _free.Pop();
    }

    public void Return(Memory<byte> block) => _free.Push(block);
}
