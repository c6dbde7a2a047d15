using Motley.Checksums;
using Motley.Classic;
using Motley.Commit;
using Motley.Devices;
using Motley.Jobs;
using Motley.Jobs.Repair;
using Motley.Jobs.Upkeep;
using Motley.Journal;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Recovery;
using Motley.Requests;
using Motley.Rows;

namespace Motley.Engine;

/// <summary>An open pool: the parts put together, and their life from opening to closing. Call it only on its executor.</summary>
internal sealed class PoolEngine
{
    private readonly DiskContext _context;
    private readonly ChecksumPageReader _pageReader;
    private readonly HeadCalibrator _calibrator;
    private readonly CommitQueue _commits;
    private readonly DataPath _parts;
    private readonly SlabResize _slabResize;
    private readonly bool _isStaying;
    private readonly bool _warms;

    private PoolEngine(PoolMetadata metadata, List<MetadataLogWriter> metadataLogs, DiskContext context, EngineSettings settings)
    {
        metadata.Placement = settings.Placement;
        var (runState, blocks) = (context.RunState, new BlockPool(settings.IsDummy));
        var limits = MemoryBudget.Fit(settings.Limits, settings.MemoryBytes, metadata);
        var hostRecord = settings.HostRecords is { } recordStore && !runState.IsReadOnly
            ? new HostRecordUpdater(recordStore, runState, limits)
            : null;
        var writer = new MetadataWriter(metadata, metadataLogs, hostRecord, context.Names, runState);
        (_context, _pageReader, _calibrator) = (context, new ChecksumPageReader(metadata, blocks), new HeadCalibrator(metadata, runState));
        var checksums = new ChecksumTable(_pageReader, new CellDigests(limits.DigestBytes), limits.IdlePages);
        metadata.DroppedGroup += checksums.Digests.Forget;
        (Store, Warmer) = (new Store(metadata, writer, checksums, blocks, runState), new(metadata, checksums, runState, settings.IsDummy));
        _commits = new CommitQueue(runState, settings.IsDummy ? () => Task.CompletedTask : writer.AllocateRoomAsync);
        (_isStaying, _warms) = (settings.Moves.StartsByItself, settings.Warms);
        context.IsNotWorthWaitingFor = new FullDisks(metadata, runState).IsNotWorthWaitingFor;
        _parts = new DataPath(Store, _commits, _calibrator, limits, settings.NewId);

        var locks = new RowLocks();
        var steps = settings.Mode == Mode.Normal ? null : new ClassicSteps(locks, settings.Moves, settings.IsDummy);
        Classic = steps is null ? null : new ClassicIo(Store, holdsDisks: settings.Mode == Mode.ClassicHoldingDisks, locks, steps);
        JobScheduler = JobParts.Connect(Store, _commits, _parts, steps, settings.Moves);
        DiskAdmin = new DiskAdmin(
            metadata, writer, context, _commits, _parts.Checkpointer, _parts.Reclaimer, _parts.Redirector, JobScheduler, settings);
        _slabResize = new SlabResize(
            metadata, writer, runState, _commits, _parts.Staging.VolumeLock, _parts.Admission, _parts.Reader, settings);
        _slabResize.ReopeningWanted += () => ReopeningWanted?.Invoke();
        JobScheduler.Reshaper.ResizeSlabsAsync = _slabResize.RunAsync;
        JobScheduler.Ended += Warm;
        DiskAdmin.ChangedSpeed += Warm;
    }

    /// <summary>Asks, again and again, for the engine to be closed and another opened: on larger slabs, or for writing.</summary>
    public event Action? ReopeningWanted;

    public Store Store { get; }

    public DigestWarmer Warmer { get; }

    public WriteJournal Journal => _parts.Journal;

    public VolumeIo Io => _parts.Io;

    /// <summary>In classic mode, what clients use instead of <see cref="Io"/>.</summary>
    public ClassicIo? Classic { get; }

    public VolumeAdmin Admin => _parts.Admin;

    public SnapshotAdmin Snapshots => _parts.Snapshots;

    public ReceiptAdmin Receipts => _parts.Receipts;

    public SnapshotUpkeep Upkeep => _parts.Upkeep;

    public DiskAdmin DiskAdmin { get; }

    public JobScheduler JobScheduler { get; }

    public bool IsResizingSlabs => _slabResize.IsUnderWay;

    /// <summary>Closing has left the disks in order, even if it threw for writes that were lost.</summary>
    public bool HasClosed { get; private set; }

    /// <summary>Makes disks into an empty pool, and opens it. The caller owns the disks.</summary>
    public static async Task<PoolEngine> CreateAsync(string name, IReadOnlyList<IDisk> disks, EngineSettings settings)
    {
        var context = settings.NewDiskContext();
        var (metadata, metadataLogs) = await Formatter.FormatAsync(name, settings.Wrap(disks, context), settings, context);
        return await new PoolEngine(metadata, metadataLogs, context, settings).StartAsync(force: false);
    }

    /// <summary>
    /// Opens and recovers a pool. The parameters are those of <see cref="PoolAssembly.ReadAsync"/>. The caller owns the disks.
    /// </summary>
    public static async Task<PoolEngine> OpenAsync(
        IReadOnlyList<IDisk> disks, Guid pool, HostRecord? hostRecord, bool force, EngineSettings settings)
    {
        var context = settings.NewDiskContext();
        return await RecoverAsync(await AssemblyAsync(disks, pool, hostRecord, force, settings, context), context, settings, force);
    }

    /// <summary>The same, but if a host has no room for recovery, the pool is opened for reading until it has.</summary>
    public static async Task<PoolEngine> OpenOrReadAsync(
        IReadOnlyList<IDisk> disks, Guid pool, HostRecord? hostRecord, bool force, EngineSettings settings)
    {
        var context = settings.NewDiskContext();
        var assembly = await AssemblyAsync(disks, pool, hostRecord, force, settings, context);
        try
        {
            return await RecoverAsync(assembly, context, settings, force);
        }
        catch (MotleyException failure) when (failure.IsHostFull)
        {
            var reader = await OpenAsync(disks, pool, hostRecord, force, settings with { ReadOnlyReason = failure });
            var shortage = reader._context.Shortage = new HostSpaceShortage(assembly.Metadata.Disks);
            reader.Store.RunState.Logger.HostFull(shortage.Path);
            _ = reader.Store.RunState.RunInBackgroundAsync(
                () => shortage.WatchAsync(settings.Clock, () => reader.ReopeningWanted?.Invoke()));
            return reader;
        }
    }

    /// <summary>For a pool that is in memory alone, apart from its slabs. It runs no jobs.</summary>
    public static PoolEngine WithoutMetadata(PoolMetadata metadata, DiskContext context, EngineSettings settings) =>
        new(metadata, [], context, settings);

    public PoolStatus Describe()
    {
        var problem = Store.RunState.SuspendReason ?? (Store.RunState.IsReadOnlyOnRequest ? null : Store.RunState.ReadOnlyReason);
        return StatusReport.Of(Store.Metadata, problem?.Message, _context, JobScheduler, _parts.Monitor, Journal) with
        {
            WantedMemoryBytes = MemoryBudget.WantedBytes(Store.Metadata, Store.Checksums.Digests),
        };
    }

    /// <summary>Makes the metadata on the disks tell of all that has been flushed.</summary>
    public Task CheckpointAsync() => _commits.RunAsync(_parts.Checkpointer.RunIfAnythingIsLoggedAsync);

    /// <summary>Does now all that flushed writes have left for later.</summary>
    public async Task SettleWritesAsync()
    {
        await Journal.DrainAsync();
        await CheckpointAsync();
    }

    /// <inheritdoc cref="UnreadableBlockRetrier.GiveUpAsync"/>
    public async Task GiveUpAsync()
    {
        await Journal.GiveUpAsync();
        await JobScheduler.GiveUpAsync();
        Journal.Destager.Retry();
        Upkeep.Retry();
    }

    /// <summary>Makes the metadata and the host record tell of every disk that has been lost.</summary>
    public Task SettleAsync() => Store.RunState.IsReadOnly ? Task.CompletedTask : _commits.RunAsync(Store.MetadataWriter.SettleAsync);

    public Task UpgradeAsync() => _commits.ChangeAsync(() => Upgrade.RunAsync(Store.Metadata, Store.MetadataWriter, Store.RunState));

    /// <summary>Gives up the disks that are waited for beyond their timeout, now or later, so that closing cannot hang.</summary>
    public void StopWaiting()
    {
        Store.RunState.IsStopping = true;
        foreach (var disk in Store.Metadata.Disks.Where(disk => disk.IsAwaited))
        {
            disk.TimeoutDisk!.StopWaiting();
        }
    }

    /// <summary>Stores what has been written, and stops. Throws if some of it could not be stored.</summary>
    public async Task CloseAsync()
    {
        _parts.Writeback.Stop();
        _parts.Monitor.Stop();
        try
        {
            if (_context.Shortage is { } shortage)
            {
                await shortage.StopAsync();
            }

            await Journal.CloseAsync(mustEmpty: IsResizingSlabs);
            await Upkeep.CloseAsync();
            await _parts.Redirector.CloseAsync();
            await _commits.FinishAsync(async () =>
            {
                await JobScheduler.StopAsync();
                await Journal.StopAsync();
                await Upkeep.StopAsync();
                await Warmer.WaitAsync();
                await _parts.Compactor.StopAsync();
                await _parts.Redirector.StopAsync();
                await _parts.Reclaimer.DrainAndReclaimAsync();
                await Store.Metadata.Disks.Select(disk => disk.Replicas?.Pending.DrainAsync() ?? Task.CompletedTask).AllAsync();
                await _slabResize.FinishCopyAsync();
                await _parts.Checkpointer.RunAsync(isLast: true);
                await Store.MetadataWriter.SaveHostRecordAsync();
            });
            Journal.AbandonPending();
            HasClosed = true;
            await _slabResize.SwitchAsync();
            Store.Metadata.Volumes.Values.ToList().ForEach(volume => volume.ThrowIfWritesWereLost());
        }
        finally
        {
            Store.RunState.Halt(PoolRunState.Closed());
        }
    }

    private static async Task<PoolAssembly> AssemblyAsync(
        IReadOnlyList<IDisk> disks, Guid pool, HostRecord? hostRecord, bool force, EngineSettings settings, DiskContext context)
    {
        var assembly = await PoolAssembly.ReadAsync(settings.Wrap(disks, context), pool, hostRecord, force, context)
            ?? throw new MotleyException(
            MotleyError.Unavailable,
            "No disk at hand holds a sound copy of the pool's metadata. Nothing was changed. Connect its other disks.");
        return assembly.Objection is { } objection ? throw new MotleyException(MotleyError.Refused, objection) : assembly;
    }

    private static async Task<PoolEngine> RecoverAsync(PoolAssembly assembly, DiskContext context, EngineSettings settings, bool force)
    {
        var (metadata, found, _) = assembly;
        metadata.Disks.ToList().ForEach(disk => disk.NotePresence());
        List<MetadataLogWriter> metadataLogs = [];
        var engine = new PoolEngine(metadata, metadataLogs, context, settings);
        if (!context.RunState.IsReadOnly)
        {
            await GeometrySwitch.FinishAsync(engine.Store, found, metadataLogs);
        }

        return await engine.StartAsync(force);
    }

    private void Warm()
    {
        if (_warms)
        {
            Warmer.Start();
        }
    }

    private async Task<PoolEngine> StartAsync(bool force)
    {
        await Store.MetadataWriter.CommitAsync();
        _context.IsRecovering = true;
        await new LogReplay(Store, _pageReader).RunAsync();
        await _parts.Checkpointer.RunAsync();
        await Journal.ReplayAsync(skipsIncomplete: force && Store.RunState.IsReadOnlyOnRequest);
        _context.IsRecovering = false;
        _context.NeedsDisk = watched =>
            Store.Metadata.Disks.Any(disk => disk.WithoutTimeout == watched && NeededDisks.Include(Store.Metadata, disk));
        Warm();
        if (Store.RunState.IsReadOnly)
        {
            Store.Metadata.Disks.ToList().ForEach(disk => disk.Seal());
            _parts.Writeback.Stop();
            return this;
        }

        Store.RunState.WaitsForRoom = true;
        _calibrator.Start(_isStaying);
        Journal.Destager.Start();
        Upkeep.Start(_isStaying);
        JobScheduler.Start();
        return this;
    }
}
