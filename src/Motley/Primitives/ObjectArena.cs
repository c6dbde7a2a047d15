namespace Motley.Primitives;

/// <summary>Objects that one operation after another takes as it needs them, and that all come back at once.</summary>
internal sealed class ObjectArena<T>
    where T : new()
{
    private readonly List<T> _items = [];
    private int _taken;

    /// <summary>An object as its last user left it.</summary>
    public T Take()
    {
        if (_taken == _items.Count)
        {
            _items.Add(new T());
        }

        return _items[_taken++];
    }

    public void TakeBackAll() => _taken = 0;
}
