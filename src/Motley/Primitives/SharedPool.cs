namespace Motley.Primitives;

/// <summary>The one <see cref="ObjectPool{T}"/> of a type that any thread may use.</summary>
internal static class SharedPool<T>
    where T : class, new()
{
    private static readonly Lock Guard = new();
    private static readonly ObjectPool<T> Idle = new(() => new T(), mostIdle: 1024);

    public static T Rent()
    {
        lock (Guard)
        {
            return Idle.Rent();
        }
    }

    public static void Return(T item)
    {
        lock (Guard)
        {
            Idle.Return(item);
        }
    }
}
