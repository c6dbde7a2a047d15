using System.Runtime.CompilerServices;

namespace Motley.Primitives;

/// <summary>
/// Takes the result of a call that nobody awaits, without which a <see cref="PooledTaskBuilder"/> method allocates anew each time.
/// </summary>
internal sealed class FireAndForget
{
    private readonly Action _end;
    private ConfiguredValueTaskAwaitable.ConfiguredValueTaskAwaiter _call;

    public FireAndForget() => _end = End;

    /// <summary>A failure goes where that of a dropped task does: to <see cref="TaskScheduler.UnobservedTaskException"/>.</summary>
    public static void Let(ValueTask call)
    {
        if (call.IsCompleted)
        {
            _ = call.AsTask();
            return;
        }

        var taker = SharedPool<FireAndForget>.Rent();
        taker._call = call.ConfigureAwait(false).GetAwaiter();
        taker._call.UnsafeOnCompleted(taker._end);
    }

    private void End()
    {
        try
        {
            _call.GetResult();
        }
        catch (Exception failure)
        {
            _ = Task.FromException(failure);
        }

        _call = default;
        SharedPool<FireAndForget>.Return(this);
    }
}
