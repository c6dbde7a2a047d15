namespace Motley.Primitives;

/// <summary>Objects that wait to be used again. It is not for several threads at once.</summary>
/// <param name="create">Makes one when none waits.</param>
/// <param name="mostIdle">Those beyond this many are left to the collector.</param>
internal sealed class ObjectPool<T>(Func<T> create, int mostIdle = int.MaxValue)
    where T : class
{
    private readonly Stack<T> _idle = new();

    /// <summary>An object as its last user left it.</summary>
    public T Rent() => _idle.TryPop(out var idle) ? idle : create();

    public void Return(T item)
    {
        if (_idle.Count < mostIdle)
        {
            _idle.Push(item);
        }
    }
}
