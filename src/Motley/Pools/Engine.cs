using Motley.Classic;
using Motley.Commits;
using Motley.Directories;
using Motley.Disks;
using Motley.Membership;
using Motley.Moving;
using Motley.Recovery;
using Motley.Runtime;
using Motley.Volumes;

namespace Motley.Pools;

/// <summary>An open pool: the parts put together, and their life from opening to closing. Call it only on its strand.</summary>
internal sealed class Engine
{
    private readonly JobQueue _jobs;
    private readonly VolumeParts _parts;
    private readonly SlabResize _slabResize;
    private readonly bool _isStaying;

    private Engine(PoolDirectory directory, List<ChainWriter> chains, Vitals vitals, EngineSettings settings)
    {
        directory.Placement = settings.Placement;
        var notes = settings.Notes is { } keeper && !vitals.IsReadOnly ? new NoteWriter(keeper, vitals, settings.Limits) : null;
        var directoryWriter = new DirectoryWriter(directory, chains, notes, vitals);
        Store = new Store(directory, directoryWriter, vitals, settings.Limits, new BlockPool(settings.IsPhantom));
        _jobs = new JobQueue(vitals, settings.IsPhantom ? () => Task.CompletedTask : directoryWriter.AllocateRoomAsync);
        _isStaying = settings.Moves.StartsByItself;
        vitals.IsNotWorthWaitingFor = new FullDisks(Store).IsNotWorthWaitingFor;
        _parts = new VolumeParts(Store, _jobs);
        var locks = new RowLocks();
        var steps = settings.Mode == Mode.Normal ? null : new ClassicSteps(locks, settings.Moves, settings.IsPhantom);
        Classic = steps is null ? null : new ClassicIo(Store, holdsDisks: settings.Mode == Mode.ClassicHoldingDisks, locks, steps);
        Mover = new Mover(Store, _jobs, _parts, steps, settings.Moves);
        DiskAdmin = new DiskAdmin(Store, _jobs, _parts, Mover, settings);
        _slabResize = new SlabResize(Store, _jobs, _parts, settings);
        _slabResize.ReopeningWanted += () => ReopeningWanted?.Invoke();
        Mover.Reshaper.ResizeSlabsAsync = _slabResize.RunAsync;
    }

    /// <summary>Asks, again and again, for the engine to be closed and another opened: on larger slabs, or for writing.</summary>
    public event Action? ReopeningWanted;

    public Store Store { get; }

    public VolumeIo Io => _parts.Io;

    /// <summary>In classic mode, what clients use instead of <see cref="Io"/>.</summary>
    public ClassicIo? Classic { get; }

    public VolumeAdmin Admin => _parts.Admin;

    public DiskAdmin DiskAdmin { get; }

    public Mover Mover { get; }

    public bool IsResizingSlabs => _slabResize.IsUnderWay;

    /// <summary>Closing has left the disks in order, even if it threw for writes that were lost.</summary>
    public bool HasClosed { get; private set; }

    /// <summary>Makes disks into an empty pool, and opens it. The caller owns the disks.</summary>
    public static async Task<Engine> CreateAsync(string name, IReadOnlyList<IDisk> disks, EngineSettings settings)
    {
        var vitals = settings.NewVitals();
        var (directory, chains) = await Formatter.FormatAsync(name, settings.Watch(disks, vitals), settings, vitals);
        return await new Engine(directory, chains, vitals, settings).StartAsync();
    }

    /// <summary>Opens and recovers a pool. The parameters are those of <see cref="Muster.ReadAsync"/>. The caller owns the disks.</summary>
    public static async Task<Engine> OpenAsync(IReadOnlyList<IDisk> disks, Guid pool, PoolNote? note, bool force, EngineSettings settings)
    {
        var vitals = settings.NewVitals();
        return await RecoverAsync(await MusterAsync(disks, pool, note, force, settings, vitals), vitals, settings);
    }

    /// <summary>The same, but if a host has no room for recovery, the pool is opened for reading until it has.</summary>
    public static async Task<Engine> OpenOrReadAsync(
        IReadOnlyList<IDisk> disks, Guid pool, PoolNote? note, bool force, EngineSettings settings)
    {
        var vitals = settings.NewVitals();
        var muster = await MusterAsync(disks, pool, note, force, settings, vitals);
        try
        {
            return await RecoverAsync(muster, vitals, settings);
        }
        catch (MotleyException failure) when (failure.IsHostFull)
        {
            var reader = await OpenAsync(disks, pool, note, force, settings with { ReadOnlyReason = failure });
            var shortage = reader.Store.Vitals.Shortage = new Shortage(muster.Directory.Disks);
            reader.Store.Vitals.Logger.HostFull(shortage.Path);
            _ = reader.Store.Vitals.RunInBackgroundAsync(() => shortage.WatchAsync(settings.Clock, () => reader.ReopeningWanted?.Invoke()));
            return reader;
        }
    }

    /// <summary>For a pool that is in memory alone, apart from its slabs. It runs no jobs.</summary>
    public static Engine WithoutDirectory(PoolDirectory directory, Vitals vitals, EngineSettings settings) =>
        new(directory, [], vitals, settings);

    public PoolStatus Describe()
    {
        var vitals = Store.Vitals;
        var problem = vitals.Obstacle ?? (vitals.IsReadOnlyOnRequest ? null : vitals.ReadOnlyReason);
        return StatusReport.Of(Store.Directory, problem?.Message, vitals, Mover, _parts.Monitor);
    }

    /// <summary>Makes the directory on the disks tell of all that has been flushed.</summary>
    public Task CheckpointAsync() => _jobs.RunAsync(_parts.Checkpointer.RunIfAnythingIsLoggedAsync);

    /// <summary>Makes the directory and the host's note tell of every disk that has been lost.</summary>
    public Task SettleAsync() => Store.Vitals.IsReadOnly ? Task.CompletedTask : _jobs.RunAsync(Store.DirectoryWriter.SettleAsync);

    public Task UpgradeAsync() => _jobs.ChangeAsync(() => Upgrade.RunAsync(Store));

    /// <summary>Gives up the disks that are waited for beyond their timeout, now or later, so that closing cannot hang.</summary>
    public void StopWaiting()
    {
        Store.Vitals.IsStopping = true;
        foreach (var disk in Store.Directory.Disks.Where(disk => disk.IsAwaited))
        {
            disk.Watch!.StopWaiting();
        }
    }

    /// <summary>Stores what has been written, and stops. Throws if some of it could not be stored.</summary>
    public async Task CloseAsync()
    {
        _parts.Upkeep.Stop();
        _parts.Monitor.Stop();
        try
        {
            if (Store.Vitals.Shortage is { } shortage)
            {
                await shortage.StopAsync();
            }

            await _parts.Bypasses.CloseAsync();
            await _jobs.FinishAsync(async () =>
            {
                await Mover.StopAsync();
                await _parts.Compactor.StopAsync();
                await _parts.Bypasses.StopAsync();
                await _parts.Reclaimer.DrainAndReclaimAsync();
                await Store.Directory.Disks.Select(disk => disk.Echoes?.Backlog.DrainAsync() ?? Task.CompletedTask).AllAsync();
                await _slabResize.FinishCopyAsync();
                await _parts.Checkpointer.RunAsync(isLast: true);
                await Store.DirectoryWriter.SaveNoteAsync();
            });
            HasClosed = true;
            await _slabResize.SwitchAsync();
            Store.Directory.Volumes.Values.ToList().ForEach(volume => volume.ThrowIfWritesWereLost());
        }
        finally
        {
            Store.Vitals.Halt(Vitals.Closed());
        }
    }

    private static async Task<Muster> MusterAsync(
        IReadOnlyList<IDisk> disks, Guid pool, PoolNote? note, bool force, EngineSettings settings, Vitals vitals)
    {
        var muster = await Muster.ReadAsync(settings.Watch(disks, vitals), pool, note, force, vitals) ?? throw new MotleyException(
            MotleyError.Unavailable, "No disk at hand holds a sound directory of the pool. Nothing was changed. Connect its other disks.");
        return muster.Objection is { } objection ? throw new MotleyException(MotleyError.Refused, objection) : muster;
    }

    private static async Task<Engine> RecoverAsync(Muster muster, Vitals vitals, EngineSettings settings)
    {
        var (directory, found, _) = muster;
        directory.Disks.ToList().ForEach(disk => disk.NotePresence());
        List<ChainWriter> chains = [];
        var engine = new Engine(directory, chains, vitals, settings);
        if (!vitals.IsReadOnly)
        {
            await GeometrySwitch.FinishAsync(engine.Store, found, chains);
        }

        return await engine.StartAsync();
    }

    private async Task<Engine> StartAsync()
    {
        await Store.DirectoryWriter.CommitAsync();
        Store.Vitals.IsRecovering = true;
        await new Replay(Store).RunAsync();
        Store.Vitals.IsRecovering = false;
        await _parts.Checkpointer.RunAsync();
        Store.Vitals.NeedsDisk = watched =>
            Store.Directory.Disks.Any(disk => disk.Unwatched == watched && NeededDisks.Include(Store.Directory, disk));
        if (Store.Vitals.IsReadOnly)
        {
            Store.Directory.Disks.ToList().ForEach(disk => disk.Seal());
            _parts.Upkeep.Stop();
            return this;
        }

        Store.Vitals.WaitsForRoom = true;
        Store.Surveyor.Start(_isStaying);
        Mover.Start();
        return this;
    }
}
