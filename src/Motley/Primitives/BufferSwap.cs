namespace Motley.Primitives;

/// <summary>
/// A write whose blocks are not copied but kept, in order, while their owner gets others in their places. All are pinned and aligned,
/// like those of a <see cref="BlockPool"/>. A write that is tried again goes on from the first block that is left.
/// </summary>
internal sealed class BufferSwap
{
    private Memory<Memory<byte>> _blocks;

    public int Taken { get; private set; }

    public int Left => _blocks.Length - Taken;

    public BufferSwap Reset(Memory<Memory<byte>> blocks)
    {
        (_blocks, Taken) = (blocks, 0);
        return this;
    }

    /// <summary>The next block, for one who copies it and then calls <see cref="Skip"/>.</summary>
    public Memory<byte> Next => _blocks.Span[Taken];

    public Memory<byte> Peek(int ahead) => _blocks.Span[Taken + ahead];

    public void Skip() => Taken++;

    /// <summary>Takes the next block in exchange for one whose bytes are no longer needed.</summary>
    public void Swap(ref Memory<byte> block)
    {
        ref var theirs = ref _blocks.Span[Taken++];
        (block, theirs) = (theirs, block);
    }
}
