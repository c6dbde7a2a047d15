namespace Motley.Runtime;

/// <summary>The blocks that one operation has borrowed, all given back when it ends.</summary>
internal sealed class Scratch(BlockPool pool) : IDisposable
{
    private readonly List<Memory<byte>> _rented = [];

    public bool IsPhantom => pool.IsPhantom;

    public Memory<byte> Rent()
    {
        var block = pool.Rent();
        _rented.Add(block);
        return block;
    }

    public void Dispose()
    {
        _rented.ForEach(pool.Return);
        _rented.Clear();
    }
}
