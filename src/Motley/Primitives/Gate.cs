namespace Motley.Primitives;

/// <summary>Lets many pass at once, until one whose turn it is closes it.</summary>
internal sealed class Gate
{
    private readonly AsyncRwLock _passing = new();

    /// <summary>Is held by whoever closes it.</summary>
    public AsyncSemaphore Turn { get; } = new(1);

    public ValueTask<AsyncRwLock.LockScope> PassAsync() => _passing.EnterSharedAsync();

    /// <summary>Returns once all who were passing have left.</summary>
    public ValueTask<AsyncRwLock.LockScope> CloseAsync() => _passing.EnterExclusiveAsync();
}
