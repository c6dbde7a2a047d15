using Motley.Primitives;

namespace Motley.Devices;

/// <summary>The blocks that a disk gets in place of a caller's buffers, for one request after another.</summary>
internal sealed class BounceBuffers(BlockPool pool)
{
    private Memory<byte>[] _blocks = [];
    private int _count;

    public ReadOnlyMemory<Memory<byte>> Blocks => _blocks.AsMemory(0, _count);

    public void RentFor(ReadOnlySpan<Memory<byte>> buffers)
    {
        foreach (var buffer in buffers)
        {
            _count += buffer.Length / Block.Bytes;
        }

        if (_count > _blocks.Length)
        {
            _blocks = new Memory<byte>[Math.Max(_count, 2 * _blocks.Length)];
        }

        foreach (ref var block in _blocks.AsSpan(0, _count))
        {
            block = pool.Rent();
        }
    }

    public void CopyFrom(ReadOnlySpan<Memory<byte>> buffers) => Copy(buffers, toBlocks: true);

    public void CopyTo(ReadOnlySpan<Memory<byte>> buffers) => Copy(buffers, toBlocks: false);

    /// <summary>The last goes back first, so that blocks which were neighbours in memory stay so for the next request.</summary>
    public void Return()
    {
        while (_count > 0)
        {
            pool.Return(_blocks[--_count]);
        }
    }

    private void Copy(ReadOnlySpan<Memory<byte>> buffers, bool toBlocks)
    {
        var next = 0;
        foreach (var buffer in buffers)
        {
            for (var done = 0; done < buffer.Length; done += Block.Bytes, next++)
            {
                var theirs = buffer.Slice(done, Block.Bytes);
                (toBlocks ? theirs : _blocks[next]).CopyTo(toBlocks ? _blocks[next] : theirs);
            }
        }
    }
}
