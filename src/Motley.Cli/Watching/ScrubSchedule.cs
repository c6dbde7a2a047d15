using Microsoft.Extensions.Logging;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Membership;

namespace Motley.Cli.Watching;

/// <summary>
/// Starts a scrub when the last one is long enough ago. It keeps no time of its own, so a restart changes nothing: the pool knows when
/// a scrub last ended or was cancelled.
/// </summary>
/// <param name="every">The time from the end of one scrub to the start of the next.</param>
/// <param name="knownSince">What a pool that has never been scrubbed counts from.</param>
internal sealed class ScrubSchedule(TimeSpan every, DateTimeOffset knownSince)
{
    /// <summary>Timers stand still while the machine is suspended, and do not follow a clock that is set.</summary>
    private static readonly TimeSpan LongestSleep = TimeSpan.FromHours(1);

    private static readonly TimeSpan LongestRetryDelay = TimeSpan.FromMinutes(1);

    /// <summary>Null while a scrub is under way or paused, and while one could not check every disk.</summary>
    public DateTimeOffset? Next(PoolStatus pool, DateTimeOffset now)
    {
        if (pool.PausedJobs.Contains(JobKind.Scrub) || pool.Jobs.Any(job => job.Kind == JobKind.Scrub) || pool.Problem is not null
            || pool.IsReadOnly || pool.Disks.Any(disk => Headline.IsNeededButAway(disk) || disk.State == DiskState.Stale))
        {
            return null;
        }

        // A time in the future was taken from a wrong clock, and must not put scrubs off for years.
        var cancelled = pool.Events.LastOrDefault(happening => happening.Text == Events.ScrubCancelledText)?.Time;
        return new[] { pool.LastScrubEnd ?? knownSince, cancelled }.Where(time => time <= now).Max() + every ?? now;
    }

    public async Task RunAsync(Func<ControlRequest, Task<Report>> carryOut, ILogger log, CancellationToken stop)
    {
        while (true)
        {
            var wait = TimeSpan.FromTicks(Math.Min(every.Ticks, LongestRetryDelay.Ticks));
            try
            {
                var report = await carryOut(new ScrubIfDue(this)).WaitAsync(stop);
                wait = Next(report.Status, DateTimeOffset.UtcNow) - DateTimeOffset.UtcNow ?? wait;
            }
            catch (MotleyException failure)
            {
                log.ScrubNotStarted(failure.Message);
            }

            await Task.Delay(TimeSpan.FromTicks(Math.Clamp(wait.Ticks, TimeSpan.TicksPerMillisecond, LongestSleep.Ticks)), stop);
        }
    }

    /// <summary>Looks and acts in one request, so that a pause cannot come in between and be undone.</summary>
    private sealed record ScrubIfDue(ScrubSchedule Schedule) : ControlRequest
    {
        public override async Task ApplyToAsync(Pool pool, IClients clients)
        {
            var (status, now) = (await pool.GetStatusAsync(), DateTimeOffset.UtcNow);
            if (Schedule.Next(status, now) <= now)
            {
                await pool.StartScrubAsync();
            }
        }
    }
}
