namespace Motley.Runtime;

/// <summary>Objects of one type that wait to be used again, by any thread. Those beyond a limit are left to the collector.</summary>
internal static class Spares<T>
    where T : class, new()
{
    private const int Most = 1024;

    private static readonly Lock Guard = new();
    private static readonly Stack<T> Idle = new();

    public static T Take()
    {
        lock (Guard)
        {
            if (Idle.TryPop(out var spare))
            {
                return spare;
            }
        }

        return new T();
    }

    public static void Return(T spare)
    {
        lock (Guard)
        {
            if (Idle.Count < Most)
            {
                Idle.Push(spare);
            }
        }
    }
}
