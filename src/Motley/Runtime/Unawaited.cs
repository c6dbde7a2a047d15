using System.Runtime.CompilerServices;

namespace Motley.Runtime;

/// <summary>Takes the result of a call that nobody awaits, without which a <see cref="Pooled"/> method allocates anew each time.</summary>
internal sealed class Unawaited
{
    private readonly Action _end;
    private ConfiguredValueTaskAwaitable.ConfiguredValueTaskAwaiter _call;

    public Unawaited() => _end = End;

    /// <summary>A failure goes where that of a dropped task does: to <see cref="TaskScheduler.UnobservedTaskException"/>.</summary>
    public static void Let(ValueTask call)
    {
        if (call.IsCompleted)
        {
            _ = call.AsTask();
            return;
        }

        var taker = Spares<Unawaited>.Take();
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
        Spares<Unawaited>.Return(this);
    }
}
