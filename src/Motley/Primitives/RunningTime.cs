namespace Motley.Primitives;

/// <summary>Timeouts that are counted in ticks, so that a process which was starved or stopped does not blame what it waited for.</summary>
internal static class RunningTime
{
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(100);

    /// <summary>Like <see cref="Task{TResult}.WaitAsync(TimeSpan)"/>, but a tick that comes late counts no more than any other.</summary>
    public static async Task<T> WaitWhileRunningAsync<T>(this Task<T> task, TimeSpan limit, TimeProvider? clock = null)
    {
        for (var waited = TimeSpan.Zero; !task.IsCompleted; waited += Tick)
        {
            if (waited >= limit)
            {
                throw new TimeoutException();
            }

            await Task.WhenAny(task, Task.Delay(Tick, clock ?? TimeProvider.System)).ConfigureAwait(false);
        }

        return await task.ConfigureAwait(false);
    }
}
