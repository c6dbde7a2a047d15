using Motley.Classic;
using Motley.Commits;
using Motley.DataPath;
using Motley.Directories;
using Motley.Disks;
using Motley.Logs;
using Motley.Membership;
using Motley.Placement;
using Motley.Recovery;
using Motley.Runtime;
using Motley.Volumes;

namespace Motley.Pools;

/// <summary>An open pool: the parts put together, and their life from opening to closing. Call it only on its strand.</summary>
internal sealed class Engine
{
    private readonly JobQueue _jobs;
    private readonly Checkpointer _checkpointer;
    private readonly Reclaimer _reclaimer;
    private readonly Upkeep _upkeep;
    private readonly CatchUp _catchUp;

    private Engine(PoolDirectory directory, List<ChainWriter> chains, Vitals vitals, EngineSettings settings)
    {
        var directoryWriter = new DirectoryWriter(directory, chains, settings.Notes, vitals);
        var store = new Store(directory, directoryWriter, vitals, settings.Limits, new BlockPool(settings.IsPhantom));
        var cache = new WriteCache(store.Blocks, store.Limits.CacheBlocks);
        var log = new Log();
        var allocator = new Allocator(store.Directory);
        var allocation = new AllocationMap(cache, store.Ledger);
        _jobs = new JobQueue(store.Vitals);
        _checkpointer = new Checkpointer(store, log);
        var committer = new Committer(store, cache, log, _checkpointer);
        _reclaimer = new Reclaimer(store, committer, _checkpointer, allocation);
        var flusher = new Flusher(store, _jobs, cache, committer, _reclaimer);
        var intake = new Intake(store, cache, flusher, allocator, _reclaimer);
        var reader = new VolumeReader(cache, store.Ledger, store.Gate, store.Blocks, store.Vitals);
        var writer = new VolumeWriter(intake, reader, store.Blocks);
        var zeroer = new VolumeZeroer(store, _jobs, committer, _checkpointer, intake, writer, _reclaimer);
        _upkeep = new Upkeep(store, _jobs, log, _reclaimer, _checkpointer);
        Store = store;
        Io = new VolumeIo(store.Vitals, reader, writer, zeroer, flusher, allocation, _upkeep);
        var shrinker = new VolumeShrinker(store, _jobs, _reclaimer, _checkpointer, Io, reader, zeroer, allocation);
        Admin = new VolumeAdmin(store, _jobs, allocator, _reclaimer, shrinker);
        Classic = settings.Mode == Mode.Normal ? null : new ClassicIo(store, holdsDisks: settings.Mode == Mode.ClassicHoldingDisks);
        _catchUp = new CatchUp(store, _jobs, Classic is null ? new LedgerRepair(store) : new ClassicRebuild(store, Classic.Locks));
        DiskAdmin = new DiskAdmin(store, _jobs, _checkpointer, _catchUp, settings);
    }

    public Store Store { get; }

    public VolumeIo Io { get; }

    /// <summary>In classic mode, what clients use instead of <see cref="Io"/>.</summary>
    public ClassicIo? Classic { get; }

    public VolumeAdmin Admin { get; }

    public DiskAdmin DiskAdmin { get; }

    /// <summary>Ends when returned and new disks have caught up as far as they can.</summary>
    public Task CatchingUp => _catchUp.Running;

    /// <summary>Makes disks into an empty pool, and opens it. The caller owns the disks.</summary>
    public static async Task<Engine> CreateAsync(string name, IReadOnlyList<IDisk> disks, EngineSettings settings)
    {
        var vitals = settings.NewVitals();
        var (directory, chains) = await Formatter.FormatAsync(name, disks, settings, vitals);
        return await new Engine(directory, chains, vitals, settings).StartAsync();
    }

    /// <summary>Opens and recovers a pool. The parameters are those of <see cref="Muster.ReadAsync"/>. The caller owns the disks.</summary>
    public static async Task<Engine> OpenAsync(IReadOnlyList<IDisk> disks, Guid pool, PoolNote? note, bool force, EngineSettings settings)
    {
        var vitals = settings.NewVitals();
        var (directory, found, objection) = await Muster.ReadAsync(disks, pool, note, force, vitals) ?? throw new MotleyException(
            MotleyError.Unavailable, "No disk at hand holds a sound directory of the pool. Nothing was changed. Connect its other disks.");
        if (objection is not null)
        {
            throw new MotleyException(MotleyError.Refused, objection);
        }

        List<ChainWriter> chains = [];
        foreach (var disk in directory.DisksInService)
        {
            var candidate = found[disk.Record.Id];
            await (candidate.Label with { Contents = candidate.Contents with { IsDestroyed = false } }).RestoreAsync(disk);
            chains.AddRange(ChainWriter.BothEnds(disk, candidate.Chains));
        }

        return await new Engine(directory, chains, vitals, settings).StartAsync();
    }

    public PoolStatus Describe() => StatusReport.Of(
        Store.Directory, Store.Vitals.Obstacle?.Message, Store.Vitals.HaltReason is not null, isCatchingUp: !CatchingUp.IsCompleted);

    /// <summary>Stores what has been written, and stops. Throws if some of it could not be stored.</summary>
    public async Task CloseAsync()
    {
        _upkeep.Stop();
        try
        {
            await _jobs.FinishAsync(async () =>
            {
                var intact = Store.Directory.Volumes.Values.Where(volume => !volume.HasLostWrites).ToList();
                await CatchingUp;
                await _reclaimer.DrainAndReclaimAsync();
                await _checkpointer.RunAsync(isLast: true);
                Store.DirectoryWriter.SaveNote();
                intact.ForEach(volume => volume.ThrowIfWritesWereLost());
            });
        }
        finally
        {
            Store.Vitals.Halt(Vitals.Closed());
        }
    }

    private async Task<Engine> StartAsync()
    {
        await Store.DirectoryWriter.CommitAsync();
        await new Replay(Store).RunAsync();
        await _checkpointer.RunAsync();
        Store.Vitals.WaitsForRoom = true;
        _catchUp.Start();
        return this;
    }
}
