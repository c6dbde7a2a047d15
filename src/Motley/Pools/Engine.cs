using Motley.Commits;
using Motley.DataPath;
using Motley.Directories;
using Motley.Disks;
using Motley.Logs;
using Motley.Membership;
using Motley.Placement;
using Motley.Recovery;
using Motley.Volumes;

namespace Motley.Pools;

/// <summary>An open pool: the parts put together, and their life from opening to closing. Call it only on its strand.</summary>
internal sealed class Engine
{
    private readonly JobQueue _jobs;
    private readonly Checkpointer _checkpointer;
    private readonly Reclaimer _reclaimer;
    private readonly Upkeep _upkeep;

    private Engine(Store store, TimeProvider clock)
    {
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
        _upkeep = new Upkeep(store, _jobs, log, _reclaimer, _checkpointer, clock);
        Store = store;
        Io = new VolumeIo(store.Vitals, reader, writer, zeroer, flusher, allocation);
        var shrinker = new VolumeShrinker(store, _jobs, _reclaimer, _checkpointer, Io, reader, zeroer, allocation);
        Admin = new VolumeAdmin(store, _jobs, allocator, _reclaimer, shrinker);
    }

    public Store Store { get; }

    public VolumeIo Io { get; }

    public VolumeAdmin Admin { get; }

    /// <summary>Ends when returned disks have caught up as far as they can.</summary>
    public Task CatchingUp { get; private set; } = Task.CompletedTask;

    /// <summary>Opens and recovers a pool. The parameters are those of <see cref="Muster.ReadAsync"/>. The caller owns the disks.</summary>
    public static async Task<Engine> OpenAsync(IReadOnlyList<IDisk> disks, Guid pool, PoolNote? note, bool force, EngineSettings settings)
    {
        var vitals = new Vitals(settings.Clock, settings.Logger);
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
            chains.AddRange(candidate.Chains.Select((chain, end) => new ChainWriter(disk, chain?.Area ?? (2 * end) + 1)));
        }

        var writer = new DirectoryWriter(directory, chains, settings.Notes, vitals);
        var engine = new Engine(new Store(directory, writer, vitals, settings.Limits), settings.Clock);
        await engine.StartAsync();
        return engine;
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

    private async Task StartAsync()
    {
        await Store.DirectoryWriter.CommitAsync();
        await new Replay(Store).RunAsync();
        await _checkpointer.RunAsync();
        Store.Vitals.WaitsForRoom = true;
        _upkeep.Start();
        CatchingUp = Store.Vitals.RunInBackgroundAsync(new CatchUp(Store, _jobs).RunAsync);
    }
}
