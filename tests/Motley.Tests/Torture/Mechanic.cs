using Motley.Engine;
using Motley.Membership;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Torture;

/// <summary>Fails, replaces, adds, enlarges and removes disks, and starts, pauses and limits every kind of job.</summary>
internal sealed class Mechanic(World world, PoolEngine engine, Loop loop)
{
    private readonly Random _random = world.Random;

    private IReadOnlyList<PoolDisk> Disks => engine.Store.Metadata.Disks;

    /// <summary>Does something while the clients work, and now and then waits for the end of it.</summary>
    public async Task TendAsync()
    {
        await loop.SleepAsync(TimeSpan.FromMilliseconds(_random.Next(50)));
        var old = Disks.FirstOrDefault(disk => !disk.InService && !disk.Record.IsLeaving);
        try
        {
            await (_random.Next(21) switch
            {
                < 2 when old is not null => ReplaceAsync(old, _random.Pick(old.SizeBytes, 32 << 20)),
                < 5 when old is not null => engine.DiskAdmin.RebuildAsync(),
                0 when Disks.Count < 14 => ReplaceAsync(_random.Pick(Disks), _random.Pick(32L, 64) << 20),
                1 when Disks.Count < 14 && _random.OneIn(2) => engine.DiskAdmin.AddAsync([world.NewDisk(32 << 20)]),
                2 or 3 when world.Faults.PickSuspect() is { } suspect
                    && Disks.SingleOrDefault(disk => disk.Path == suspect.Name) is { } disk =>
                    engine.DiskAdmin.FailAsync(disk, "the test says so", force: false),
                5 => PauseAsync(),
                6 or 7 or 8 or 17 => GrowAndBalanceAsync(),
                9 or 10 or 18 when Disks.Count(disk => disk.TakesData) > world.Faults.MostSuspects + 1 =>
                    RemoveAsync(_random.Pick(Disks)),
                11 or 12 or 13 when world.Volumes.Count > 0 => ConvertAsync(_random.Pick(world.Volumes)),
                14 or 15 or 16 => MakeHotSpotAsync(),
                _ => engine.JobScheduler.ScrubAsync(),
            });
        }
        catch (MotleyException failure) when (failure.Error is MotleyError.Refused or MotleyError.NoSpace or MotleyError.NotFound)
        {
            // The next opening finds out whether a disk joined.
        }

        await (_random.OneIn(2) && engine.Store.Metadata.JobState.PausedKinds == 0 ? engine.JobScheduler.Running : Task.CompletedTask);
    }

    public async Task RestoreRedundancyAsync(Operator admin)
    {
        await engine.JobScheduler.AdjustAsync(jobState => jobState with { PausedKinds = 0, LimitBytesPerSecond = 0, ScrubEndGroup = 0 });
        await engine.JobScheduler.Running;
        await engine.DiskAdmin.RebuildAsync();
        await engine.JobScheduler.Running;
        if (engine.Describe().State != Health.Healthy)
        {
            await admin.DeleteBallastAsync();
            await ReplaceRetiredAsync();
        }
    }

    /// <summary>A second scrub must find nothing.</summary>
    public async Task ScrubAsync()
    {
        await engine.JobScheduler.ScrubAsync();
        await engine.JobScheduler.Running;
        var errors = engine.Store.Metadata.Errors;
        await (_random.OneIn(4) ? engine.JobScheduler.ScrubAsync() : Task.CompletedTask);
        await engine.JobScheduler.Running;
        Assert.Equal(errors, engine.Store.Metadata.Errors);
    }

    /// <summary>Puts a large new disk in the place of each that is out of service, or that is leaving and cannot.</summary>
    public async Task ReplaceRetiredAsync()
    {
        foreach (var old in Disks.Where(disk => !disk.TakesData).ToList())
        {
            await (Disks.Contains(old) ? ReplaceAsync(old, 80 << 20) : Task.CompletedTask);
            await engine.JobScheduler.Running;
        }

        Assert.All(Disks, disk => Assert.True(disk.TakesData, engine.Describe().RebuildProblem));
    }

    private async Task ReplaceAsync(PoolDisk old, long sizeBytes)
    {
        if (world.Faults.TryLetLeave(old.Path))
        {
            await engine.DiskAdmin.ReplaceAsync(old, world.NewDisk(sizeBytes));
            world.Tally.Replacements++;
        }
    }

    /// <summary>A limit makes the job last, so that faults and cuts find it under way.</summary>
    private Task SlowDownAsync() =>
        engine.JobScheduler.AdjustAsync(jobState => jobState with { LimitBytesPerSecond = _random.Pick(0, 2 << 20) });

    private async Task RemoveAsync(PoolDisk disk)
    {
        await SlowDownAsync();
        if (world.Faults.TryLetLeave(disk.Path))
        {
            await engine.DiskAdmin.RemoveAsync(disk);
        }
    }

    private async Task GrowAndBalanceAsync()
    {
        await SlowDownAsync();
        _random.Pick(world.Media).SizeBytes += _random.Pick(0, 0, 9 << 20);
        await (Disks.Count < 14 ? engine.DiskAdmin.AddAsync([world.NewDisk(_random.Pick(32L, 64) << 20)]) : Task.CompletedTask);
        await engine.JobScheduler.BalanceAsync();
    }

    /// <summary>Until the next healing finds the conversion done, the volume promises the lesser of the two tolerances.</summary>
    private Task ConvertAsync(VolumeModel model)
    {
        var scheme = _random.Pick(world.Schemes);
        model.Tolerance = Math.Min(model.Tolerance, scheme.FailuresTolerated);
        world.Faults.UpdatePromises();
        return engine.Admin.ConvertAsync(model.Name, scheme);
    }

    /// <summary>Gives the tuner work: disks of unlike speeds, a busy spell on a few extents, and then a quiet one.</summary>
    private async Task MakeHotSpotAsync()
    {
        foreach (var disk in Disks.ToList())
        {
            disk.Record = disk.Record with { GivenIops = _random.Pick(300, 30_000) };
        }

        await new Clients(world, engine, loop).HammerAsync();
        await loop.SleepAsync(TimeSpan.FromMilliseconds(70));
    }

    private async Task PauseAsync()
    {
        await engine.JobScheduler.AdjustAsync(
            jobState => jobState with { PausedKinds = 63, LimitBytesPerSecond = _random.Pick(0, 0, 20 << 20) });
        await loop.SleepAsync(TimeSpan.FromMilliseconds(_random.Next(200)));
        await engine.JobScheduler.AdjustAsync(jobState => jobState with { PausedKinds = 0 });
    }
}
