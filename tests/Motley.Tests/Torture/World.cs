using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Engine;
using Motley.Format;
using Motley.Jobs;
using Motley.Primitives;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Torture;

/// <summary>
/// One pool from its creation on, all drawn from one seed. It lives one life after another: it is opened, worked and harmed, until
/// the power goes at some disk request, which may be one of recovery's, or it is killed, or it is closed.
/// </summary>
internal sealed class World
{
    private const string OtherSchemes =
        "2+1 3+1 2+2 4+2 3+3 1+4 8+4 evenodd:5 rm2:5x2 rm2:7x3 rm2:13x5 mirror:unstriped parity1:unstriped 2+2:unstriped " +
        "sr:1x2x1 sr:2x3x1 sr:1x2x2 sr:1x3x2 sr:2x1x2 sr:1x2x3 sr:1x2x4";

    private readonly int _domains;
    private readonly MemoryHost _host;
    private readonly Limits _limits;
    private readonly List<Task> _work = [];
    private readonly bool _disksMayHang;
    private readonly Features _firstFeatures;
    private readonly Renewal _renewal;
    private readonly int _mostSlabs;
    private Guid _pool;
    private PoolEngine _engine;
    private Loop _loop;
    private List<MemoryDisk> _disks;
    private int _names;
    private bool _isReopening;

    public World(int seed)
    {
        Random = new Random(seed);
        _host = new MemoryHost(Random);
        _host.Schedule = new SchedulingPolicy
        {
            Scheduler = Random.Pick(Enum.GetValues<Scheduler>()),
            ReadsFirst = Random.OneIn(2),
            MostPendingReplicas = Random.Pick(4, 2048),
        };
        var disks = Random.Pick(1, 2, 3, 3, 4, 4, 5, 6, 6, 8, 13);
        Media = [.. Enumerable.Range(0, disks).Select(index => new Medium($"disk{index}", Random.Pick(32L, 32, 40, 64) << 20))];
        var mostSuspects = Math.Min(disks - 1, Random.Pick(0, 1, 1, 1, 2, 2, 2, 3, 4));
        var leastTolerance = Random.OneIn(3) ? 0 : mostSuspects;
        _domains = disks > 3 && Random.OneIn(4) ? Random.Next(Math.Max(3, mostSuspects + 1), disks + 1) : disks;
        Schemes = [.. Scheme.Named.Concat(OtherSchemes.Split(' ').Select(Scheme.Parse))
            .Where(scheme => scheme.MinWidth <= _domains && scheme.FailuresTolerated >= leastTolerance)];
        Faults = new Faults(this, mostSuspects, disksLie: Random.OneIn(2));
        _limits = new Limits
        {
            CacheBlocks = Random.Pick(8, 100, 1000),
            BatchCells = Random.Pick(40, 500, 8192),
            InstantBatchCells = Random.Pick(20, 384),
            StreamBlocks = Random.Pick(4, 32, 8192),
            EagerBlocks = Random.Pick(4, 512),
            IdlePages = Random.Pick(0, 3, 1000),
            DirtyPages = Random.Pick(2, 8, 1000),
            LoggedRows = Random.Pick(100, 100_000),
            BulkTrimPages = Random.Pick(1, 1, 12),
            MigrateBytes = Random.Pick(64, 256, 4096) << 10,
            LoadPeriod = TimeSpan.FromMilliseconds(Random.Pick(30, 30, 10_000)),
            DigestBytes = Random.Pick(20_000, long.MaxValue),
            JournalEntries = Random.Pick(60, 100_000),
            JournalCacheBlocks = Random.Pick(0, 20, 10_000),
            AppendBlocks = Random.Pick(4, 1024),
            SmallWriteBlocks = Random.Pick(4, 32, 32),
            DestageBlocks = Random.Pick(1, 48),
            ClosingEntries = Random.Pick(0, 512),
            IndexRecords = Random.Pick(50, 100_000),
            IndexCacheRecords = Random.Pick(0, 100_000),
        };
        _host.Moves = new MoveSettings
        {
            Grace = Random.Pick<TimeSpan?>(null, TimeSpan.Zero, TimeSpan.Zero, TimeSpan.FromMilliseconds(100), TimeSpan.FromSeconds(10)),
            StripesAtOnce = Random.OneIn(5) ? 4 : null,
            Redirection = Random.Pick(Enum.GetValues<Redirection>()),
        };
        _disksMayHang = Random.OneIn(3);
        SnapshotRequests = Random.Pick(0, 0, 0, 3, 12);
        _firstFeatures = Random.OneIn(4) ? Features.None : FeatureNames.All;
        _renewal = new Renewal(this, outgrows: disks <= 6 && Random.OneIn(5));
        _mostSlabs = _renewal.IsPending ? disks * Renewal.MostSlabsOfADisk : PoolGeometry.MostSlabs;

        // Only units smaller than an extent make an unstriped group differ from a striped one.
        _host.UnitBytes = Random.Pick(64, 64, 16) << 10;
        _host.HardDiskIops = Random.Pick(0, 5000, int.MaxValue, int.MaxValue);
    }

    public Random Random { get; }

    public List<Medium> Media { get; }

    public List<Scheme> Schemes { get; }

    public List<VolumeModel> Volumes { get; } = [];

    public Faults Faults { get; }

    public Tally Tally { get; } = new();

    /// <summary>See <see cref="MemoryDisk.SkipsFlush"/>.</summary>
    public Func<IEnumerable<byte[]>, bool> SkipsFlush { get; init; } = _ => false;

    /// <summary>The most commands for snapshots in one life.</summary>
    public int SnapshotRequests { get; init; }

    public IReadOnlyList<string> Story => _host.Messages;

    /// <summary>The disks that were connected since the pool was last opened.</summary>
    public int Newcomers { get; private set; }

    public Exception Bug => _host.Bug;

    private EngineSettings Settings =>
        _host.Settings(_loop, _limits) with { Features = _firstFeatures, Placement = new() { MostSlabs = _mostSlabs } };

    private JobKind? JobUnderWay =>
        _engine?.JobScheduler.Running.IsCompleted == false ? _engine.JobScheduler.Describe().FirstOrDefault()?.Kind : null;

    private bool IsSwitching => _engine is { IsResizingSlabs: true, HasClosed: true };

    private bool IsInShortStep => IsCompacting || _renewal.IsUpgrading || IsSwitching || JobUnderWay is JobKind.Remove or JobKind.Tune;

    private bool IsInRareStep => _isReopening || _engine?.Upkeep.Running.IsCompleted == false || _engine is { IsResizingSlabs: true };

    private bool IsCompacting => _engine?.Store.Metadata.Groups.Values.Any(group => group.IsCompacting) == true;

    public string NewName() => $"volume{_names++}";

    /// <summary>Connects a new disk. Until the next opening tells, it may or may not be the pool's.</summary>
    public MemoryDisk NewDisk(long sizeBytes)
    {
        Newcomers++;
        Media.Add(new Medium($"disk{_names++}new", sizeBytes));
        return Connect(Media[^1]);
    }

    /// <summary>Gives a disk a new connection, unless it has one that may still write to it.</summary>
    public MemoryDisk TryReconnect(string name)
    {
        if (_disks.Exists(disk => disk.Path == name && disk.Breakdown is null) || Media.Find(other => other.Name == name) is not { } medium)
        {
            return null;
        }

        var disk = Connect(medium);
        _disks.RemoveAll(old => old.Medium == medium && old != disk);
        return disk;
    }

    public void Run(int cuts)
    {
        Connect(Media);
        _loop.Run(CreateAsync);
        while (Tally.Cuts < cuts)
        {
            Live();
        }
    }

    private MemoryDisk Connect(Medium medium)
    {
        _disks.Add(new MemoryDisk(medium, _loop, Random) { SkipsFlush = SkipsFlush, Tick = _disks[0].Tick, MayHang = _disksMayHang });
        return _disks[^1];
    }

    private void Connect(IEnumerable<Medium> media)
    {
        _loop = new Loop();
        var arm = Random.OneIn(2) ? PlainArm.Draw(Random) : null;
        _disks = [.. media.Select(medium => new MemoryDisk(medium, _loop, Random) { MayHang = _disksMayHang, Arm = arm })
            .OrderBy(_ => Random.Next())];
        _disks.Take(Random.OneIn(6) ? _disks.Count : 0).ToList().ForEach(disk => disk.SlowestMicroseconds = 0);
        (_engine, _isReopening) = (null, false);
    }

    private async Task CreateAsync()
    {
        var engine = await PoolEngine.CreateAsync("tank", _disks, Settings);
        _pool = engine.Store.Metadata.Id;
        _renewal.Follow(engine);
        foreach (var disk in engine.Store.Metadata.Disks.Where(_ => _domains < Media.Count))
        {
            await engine.DiskAdmin.SetDomainAsync(disk, $"host{disk.Index % _domains}");
        }

        var admin = new Operator(this, engine, _loop);
        await (Random.OneIn(2) ? admin.AddBallastAsync() : Task.CompletedTask);
        await admin.CreateAsync();
        await admin.CreateAsync();
        await engine.CloseAsync();
    }

    private void Live()
    {
        Connect(Faults.WhileOff());
        Note($"Opening with {string.Join(' ', _disks.Select(disk => disk.Path))}; suspects: {Faults.Suspects.Count}.");
        var (isOpen, isClosed) = (false, false);

        // Opening reads much before it writes, and a cut means something only once it does.
        var (writes, ticksToCut) = (Media.Sum(medium => medium.Writes), Random.OneIn(3) ? Random.Next(60 * Media.Count) : int.MaxValue);
        var ticksPerFault = Random.Pick(300, 3000, int.MaxValue);
        _disks.ForEach(disk => (disk.SkipsFlush, disk.Tick) = (SkipsFlush, Tick));
        _loop.Run(async () =>
        {
            if (await TryOpenAsync() is not { } engine)
            {
                return;
            }

            (isOpen, _engine, Newcomers) = (true, engine, 0);
            Tally.ReplaysWithoutACopy += engine.Store.Metadata.Segments.Count(segment => !segment.Disks.All(disk => disk.InService));
            _renewal.Follow(engine);
            await CheckAsync(engine);
            if (Random.OneIn(_renewal.IsPending || !engine.Store.Metadata.Disks.All(disk => disk.InService) ? 3 : 20))
            {
                ticksToCut = int.MaxValue;
                if (!await new Server(this, engine, _loop, ReopenAsync).RunAsync(WorkAsync))
                {
                    return;
                }
            }
            else
            {
                ticksToCut = Random.OneIn(8) ? int.MaxValue : Random.Next(Random.Pick(100, 400, 1500) * (1 + (SnapshotRequests / 4)));
                await WorkAsync(engine);
            }

            ticksToCut = Math.Min(ticksToCut, Random.Next(40 * Media.Count));
            isClosed = await CloseAsync(_engine);
        });

        // A check may have failed in work that nobody had waited for yet.
        _work.Find(task => task.IsFaulted)?.GetAwaiter().GetResult();
        _work.Clear();
        Assert.Null(_host.Bug);
        EndLife(isOpen, isClosed);

        void Tick()
        {
            writes = writes >= 0 && writes == Media.Sum(medium => medium.Writes) ? writes : -1;
            _loop.IsStopped |= writes < 0 && ticksToCut-- <= 0;

            // What is short or rare draws more than its share of cuts and faults.
            var isAimed = Random.OneIn(100) && (IsInShortStep || (IsInRareStep && Random.OneIn(4)));
            _loop.IsStopped |= isAimed && Random.OneIn(2);
            if (!_loop.IsStopped && (isAimed || Random.OneIn(ticksPerFault)))
            {
                Tally.FaultsInJobs.AddRange(JobUnderWay is { } kind ? [kind] : []);
                Tally.FaultsInCompactions += IsCompacting ? 1 : 0;
                Faults.Strike(_disks, _loop);
            }
        }
    }

    private void EndLife(bool wasOpen, bool wasClosed)
    {
        Volumes.ForEach(model => model.Crash());
        if (Random.OneIn(8))
        {
            Note("The process has ended, and the disks keep their caches.");
            return;
        }

        Note("The power is cut.");
        Media.ForEach(medium => medium.CutPower(Random));
        Tally.Cuts += wasClosed ? 0 : 1;
        Tally.CutsInRecovery += wasOpen ? 0 : 1;
        Tally.CutsInJobs.AddRange(JobUnderWay is { } kind ? [kind] : []);
        var volumes = _engine?.Store.Metadata.Volumes.Values.ToList() ?? [];
        Tally.CutsInMigrations += volumes.Exists(volume => volume.StagingRuns.Any()) && JobUnderWay is not null ? 1 : 0;
        Tally.CutsInCompactions.AddRange(IsCompacting ? [JobUnderWay] : []);
        Tally.CutsInReopenings += _isReopening ? 1 : 0;
        var segments = _engine?.Store.Metadata.Segments ?? [];
        Tally.CutsInAppends += segments.Exists(segment => segment.IsAppending) ? 1 : 0;
        Tally.CutsInDestaging += segments.Exists(segment => !segment.IsOpen) && _engine.Journal.WaitingBytes > 0 ? 1 : 0;
        Tally.CutsWithDigests += _engine?.Store.Checksums.Digests.UsedBytes > 0 ? 1 : 0;
        Tally.CutsInRollbacks += volumes.Exists(volume => volume.Versions is { Rollback: not null, Receipt: null }) ? 1 : 0;
        Tally.CutsInReceives += volumes.Exists(volume => volume.Versions.IsReceiving) ? 1 : 0;
        Tally.CutsWithGarbage += volumes.Exists(volume => volume.Versions.Index is { HasGarbage: true }) ? 1 : 0;
        Tally.CutsWithClones += volumes.Exists(volume => volume.Versions.Origin is not null) ? 1 : 0;
        Tally.CutsInUpgrades += _renewal.IsUpgrading ? 1 : 0;
        Tally.CutsInSlabCopies += _engine is { IsResizingSlabs: true, HasClosed: false } ? 1 : 0;
        Tally.CutsInSwitches += IsSwitching ? 1 : 0;
        Tally.CutsInRedirects += volumes.Exists(volume => volume.Redirects.All.Count > 0) ? 1 : 0;
        Tally.CutsInStagingGroups += volumes.Exists(volume => volume.Groups.Any(group => group.IsStaging)) ? 1 : 0;
        Tally.CutsBeforeCheckpoints += _engine?.Store.Checksums.DirtyPages.Any(page => page.IsUnlogged) == true ? 1 : 0;
    }

    private async Task<PoolEngine> TryOpenAsync()
    {
        try
        {
            if (Random.OneIn(10))
            {
                Faults.Fill(Random.Pick(_disks), _loop, TimeSpan.FromMilliseconds(Random.Next(3000)));
            }

            var engine = await OpenAsync();
            for (; engine.Store.RunState.IsReadOnly; engine = await OpenAsync())
            {
                await new FullHost(this, engine, _loop).ReadUntilThereIsRoomAsync();
            }

            Volumes.ForEach(model => model.IsTentative = false);
            return engine;
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.NoSpace && Faults.HostHasBeenFull)
        {
            return null;
        }
    }

    private async Task<PoolEngine> OpenAsync()
    {
        var isNewHost = Faults.LeaveAMajority && Random.OneIn(5);
        var settings = Settings;
        try
        {
            return await PoolEngine.OpenOrReadAsync(_disks, _pool, isNewHost ? null : _host.HostRecord, force: false, settings);
        }
        catch (MotleyException) when (isNewHost && !Faults.LeaveAMajority)
        {
            Note("The majority was lost during the opening.");
            return await OpenAsync();
        }
        catch (MotleyException failure) when (failure.Message.Contains("every volume lacks")
            && Volumes.TrueForAll(model => model.Promise != Promise.Everything || model.PendingSectors is not null))
        {
            Note("Opening by force.");
            return await PoolEngine.OpenAsync(_disks, _pool, _host.HostRecord, force: true, settings);
        }
    }

    private async Task<PoolEngine> ReopenAsync(IReadOnlyList<IDisk> disks, bool force)
    {
        Note($"Reopening with {string.Join(' ', disks.Select(disk => disk.Path))}.");
        Volumes.FindAll(model => model.Promise != Promise.Everything).ForEach(model => model.Crash());
        (var before, _isReopening) = (_engine.Store.Metadata.CountInService(), true);
        (_engine, _isReopening) = (await PoolEngine.OpenAsync(disks, _pool, _host.HostRecord, force, Settings), false);
        _renewal.Follow(_engine);
        Tally.DisksTakenBack += Math.Max(0, _engine.Store.Metadata.CountInService() - before);
        return _engine;
    }

    private async Task CheckAsync(PoolEngine engine)
    {
        var admin = new Operator(this, engine, _loop);
        await new Archivist(this, engine, _loop).ReconcileAsync();
        admin.Reconcile();
        ForgetStrangers(engine);

        Assert.All(
            engine.Store.Metadata.Groups.Values.Where(group => group.Layout.Tolerance > 0),
            group => Assert.Distinct(group.Slabs.Select(slab => slab.Disk.Domain)));

        // Reading repairs, so some damage must be left for the next life to find.
        if (Random.OneIn(2))
        {
            await new Clients(this, engine, _loop).ReadEverythingAsync();
            await new Archivist(this, engine, _loop).CheckAllAsync();
        }

        if (Faults.Suspects.Count > 0 && Random.OneIn(3))
        {
            await HealAsync(engine, admin);
        }

        var blamed = engine.Describe().Disks.Where(disk => disk.ChecksumErrors > 0).Select(disk => disk.Path);
        Assert.Empty(Faults.AnyPromiseWasLowered ? [] : blamed.Except(Faults.EverDamaged));
    }

    private void ForgetStrangers(PoolEngine engine)
    {
        var strangers = Media.FindAll(medium => engine.Store.Metadata.Disks.All(disk => disk.Path != medium.Name));
        Faults.Forget(strangers);
        Media.RemoveAll(strangers.Contains);
        _disks.RemoveAll(disk => strangers.Contains(disk.Medium));
    }

    /// <summary>
    /// Once the faults stop, a rebuild and a scrub must make the pool healthy, with new disks in the place of any that it cannot do
    /// without. The suspects are then cleared, so damage that the scrub has missed will cost data later.
    /// </summary>
    private async Task HealAsync(PoolEngine engine, Operator admin)
    {
        await Faults.StopAsync(_disks, engine, _loop);
        foreach (var model in Volumes.FindAll(model => model.Promise != Promise.Everything))
        {
            await admin.DeleteAsync(model);
        }

        var mechanic = new Mechanic(this, engine, _loop);
        await mechanic.RestoreRedundancyAsync(admin);
        Assert.True(
            engine.Describe().State == Health.Healthy, engine.Describe().RebuildProblem ?? string.Join('\n', engine.Describe().Disks));
        await mechanic.ScrubAsync();
        Assert.Equal(Health.Healthy, engine.Describe().State);
        await mechanic.ReplaceRetiredAsync();
        Faults.Pardon();
        foreach (var volume in engine.Describe().Volumes.Where(volume => !volume.IsConverting))
        {
            Volumes.Find(model => model.Name == volume.Name)?.Tolerance = Scheme.Parse(volume.Scheme).FailuresTolerated;
        }

        ForgetStrangers(engine);
        Note("The pool has healed.");
        Tally.Healings++;
    }

    private async Task WorkAsync(PoolEngine engine)
    {
        var clients = new Clients(this, engine, _loop);
        _work.AddRange(Enumerable.Range(0, Random.Next(1, 6)).Select(_ => clients.RunAsync(Random.Next(1, 30))));
        _work.AddRange(Enumerable.Range(0, _limits.StreamBlocks < 100 ? Random.Next(3) : 0).Select(_ => clients.StreamAsync()));
        _work.Add(new Operator(this, engine, _loop).RunAsync(Random.Pick(0, 0, 1, 3)));
        _work.Add(_renewal.RunAsync(engine, clients));
        _work.Add(new Archivist(this, engine, _loop).RunAsync(Random.Next(SnapshotRequests + 1)));
        _work.Add(Random.OneIn(3) && !_renewal.IsPending ? new Mechanic(this, engine, _loop).TendAsync() : Task.CompletedTask);
        _work.Add(Random.OneIn(6) ? new Squeeze(this, engine, _loop).RunAsync() : Task.CompletedTask);
        _work.Add(Random.OneIn(15) ? new FullHost(this, engine, _loop).RunAsync() : Task.CompletedTask);
        foreach (var task in _work)
        {
            await task;
        }
    }

    private async Task<bool> CloseAsync(PoolEngine engine)
    {
        try
        {
            await engine.CloseAsync();
        }
        catch (MotleyException) when (Faults.HostHasBeenFull || Volumes.Exists(model => model.Promise != Promise.Everything))
        {
            return false;
        }

        Volumes.FindAll(model => model.Promise == Promise.Everything).ForEach(model => model.EndFlush(model.StartFlush()));
        return true;
    }

    private void Note(string line) => _host.Messages.Add(line);
}
