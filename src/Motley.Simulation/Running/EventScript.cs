using Motley.Engine;
using Motley.Models.Drives;

namespace Motley.Simulation.Running;

/// <summary>Makes a scenario's events happen at their times, and keeps a record of what came of them.</summary>
internal sealed class EventScript(ModelledPool pool, VirtualClock clock)
{
    private Task _jobs = Task.CompletedTask;
    private double _originMs;

    public List<(double AtSeconds, string What)> Happenings { get; } = [];

    public List<JobOutcome> Jobs { get; } = [];

    public double? RebuildSeconds { get; private set; }

    private PoolEngine Engine => pool.Engine;

    /// <summary>Ends when the last event, and the jobs that they started, have.</summary>
    /// <param name="events">In any order.</param>
    /// <param name="oneAtATime">Each waits for the jobs of those before it.</param>
    public async Task RunAsync(IEnumerable<DiskEvent> events, bool oneAtATime)
    {
        _originMs = clock.NowMs;
        foreach (var happening in events.OrderBy(happening => happening.AtSeconds))
        {
            await clock.Until(_originMs + (1000 * happening.AtSeconds));
            if (oneAtATime)
            {
                await _jobs;
            }

            try
            {
                await ApplyAsync(happening);
            }
            catch (MotleyException refusal)
            {
                throw new MotleyException(
                    MotleyError.InvalidArgument,
                    FormattableString.Invariant($"The pool refused the event at {happening.AtSeconds} s. {refusal.Message}"));
            }
        }

        await _jobs;
    }

    private void Tell(string what) => Happenings.Add(((clock.NowMs - _originMs) / 1000, what));

    private async Task ApplyAsync(DiskEvent happening)
    {
        switch (happening)
        {
            case DiskEvent.Fail(_, var disk):
                pool.Fail(disk);
                Tell($"disk {disk} failed");
                break;
            case DiskEvent.Add(_, var drive) added:
                var domain = added.Domain ?? pool.DomainOf(pool.Disks.Count);
                Tell($"disk {await pool.JoinAsync(drive, disk => Engine.DiskAdmin.AddAsync([disk], domain))} ({drive.Name}) was added");
                break;
            case DiskEvent.Replace(_, var old, var drive):
                await ReplaceAsync(old, drive ?? pool.Disks[old].Profile);
                break;
            case DiskEvent.Rebuild:
                await Engine.DiskAdmin.RebuildAsync();
                Tell("a rebuild started");
                _jobs = TellWhenRebuiltAsync([.. Enumerable.Range(0, pool.PoolDisks.Count).Where(pool.HasFailed)], "the pool");
                break;
            case DiskEvent.Scrub:
                await Engine.JobScheduler.ScrubAsync();
                Tell("a scrub started");
                _jobs = TellWhenScrubbedAsync();
                break;
            case DiskEvent.Balance:
                await StartAsync(JobKind.Balance, "the balance", Engine.JobScheduler.BalanceAsync);
                break;
            case DiskEvent.Remove(_, var disk):
                await StartAsync(JobKind.Remove, $"the removal of disk {disk}", () => Engine.DiskAdmin.RemoveAsync(pool.PoolDisks[disk]));
                break;
            case DiskEvent.Convert(_, var scheme):
                await StartAsync(JobKind.Convert, $"the conversion to {scheme}", () => Engine.Admin.ConvertAsync(pool.Volume.Name, scheme));
                break;
            case DiskEvent.TakeSnapshot:
                await Engine.Snapshots.CreateAsync(
                    [(pool.Volume.Name, $"{pool.Volume.Versions.Snapshots.Count}")], isScheduled: false);
                Tell("a snapshot was taken");
                break;
            case DiskEvent.Fill:
                await pool.FillAsync();
                break;
        }
    }

    private async Task StartAsync(JobKind kind, string what, Func<Task> start)
    {
        var (metadata, startMs, writtenBytes) = (Engine.Store.Metadata, clock.NowMs, pool.Disks.Sum(disk => disk.WrittenBytes));
        var heldBytes = metadata.Disks.Sum(disk => metadata.UsedSlabs(disk) * metadata.Geometry.PayloadBytes);
        await start();
        Tell($"{what} started");
        _jobs = TellWhenEndedAsync();

        async Task TellWhenEndedAsync()
        {
            await Engine.JobScheduler.Running;
            Tell((Engine.JobScheduler.Reshaper.StopReason ?? Engine.JobScheduler.Rebuilder.StopReason) is null
                ? $"{what} ended"
                : $"{what} stopped short");
            Jobs.Add(new JobOutcome(
                kind,
                (clock.NowMs - startMs) / 1000,
                pool.Disks.Sum(disk => disk.WrittenBytes) - writtenBytes,
                heldBytes,
                metadata.Groups.Values.Count(group => group.IsCrowded)));
        }
    }

    private async Task ReplaceAsync(int old, DriveProfile drive)
    {
        pool.Fail(old);
        var successor = await pool.JoinAsync(drive, disk => Engine.DiskAdmin.ReplaceAsync(pool.PoolDisks[old], disk));
        Tell($"disk {old} was replaced by disk {successor}");
        _jobs = TellWhenRebuiltAsync([old], $"disk {successor}");
    }

    private async Task TellWhenRebuiltAsync(int[] lost, string what)
    {
        var startMs = clock.NowMs;
        await Engine.JobScheduler.Rebuilt;
        var isWhole = lost.All(disk => Engine.Store.Metadata.UsedSlabs(pool.PoolDisks[disk]) == 0);
        RebuildSeconds = isWhole ? (clock.NowMs - startMs) / 1000 : null;
        Tell(isWhole ? $"{what} was rebuilt" : $"the rebuild of {what} stopped short");
        await Engine.JobScheduler.Running;
    }

    private async Task TellWhenScrubbedAsync()
    {
        await Engine.JobScheduler.Running;
        Tell("the scrub ended");
    }
}
