namespace Motley.Primitives;

/// <summary>The blocks that one operation has borrowed, all given back when it ends. It can then be used again.</summary>
internal sealed class BufferScope(BlockPool pool) : IDisposable
{
    private readonly List<Memory<byte>> _rented = [];

    public bool IsDummy => pool.IsDummy;

    public Memory<byte> Rent()
    {
        var block = pool.Rent();
        _rented.Add(block);
        return block;
    }

    public void Dispose()
    {
        foreach (var block in _rented)
        {
            pool.Return(block);
        }

        _rented.Clear();
    }
}
