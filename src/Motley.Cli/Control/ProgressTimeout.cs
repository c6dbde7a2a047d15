using System.Diagnostics;

namespace Motley.Cli.Control;

/// <summary>
/// Waits for another process without mistaking slow for dead. Time counts only while this process gets to run, and starts again
/// whenever the other is seen to be at work. So patience ends only with a process that is stopped, or that sleeps and does not answer.
/// </summary>
/// <param name="length">How long the other may do nothing.</param>
/// <param name="hasWorked">Whether it has used or wanted a processor since this was last asked.</param>
internal sealed class ProgressTimeout(TimeSpan length, Func<bool>? hasWorked = null)
{
    private const int LooksInLength = 15;

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(25);

    private TimeSpan _spent;
    private TimeSpan _spentAtLastLook;

    public bool IsOver => _spent >= length;

    public async Task PauseAsync()
    {
        var start = Stopwatch.GetTimestamp();
        await Task.Delay(Pause);
        _spent += TimeSpan.FromTicks(Math.Min(Stopwatch.GetElapsedTime(start).Ticks, 2 * Pause.Ticks));
        if (hasWorked is not null && _spent - _spentAtLastLook >= length / LooksInLength)
        {
            _spent = _spentAtLastLook = hasWorked() ? TimeSpan.Zero : _spent;
        }
    }

    /// <summary>Returns false if patience ends before the task does.</summary>
    public async Task<bool> WaitAsync(Task task)
    {
        while (!task.IsCompleted && !IsOver)
        {
            await Task.WhenAny(task, PauseAsync());
        }

        return task.IsCompleted;
    }
}
