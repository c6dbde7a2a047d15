using Motley.Bypassing;
using Motley.Commits;
using Motley.DataPath;
using Motley.Loads;
using Motley.Logs;
using Motley.Placement;

namespace Motley.Volumes;

/// <summary>The data path, put together: all that lies between a client's request and the store.</summary>
internal sealed class VolumeParts
{
    public VolumeParts(Store store, JobQueue jobs)
    {
        var (log, streams) = (new Log(), new Streams(store.Limits));
        Cache = new WriteCache(store.Blocks, store.Limits.CacheBlocks);
        Allocator = new Allocator(store.Directory);
        Checkpointer = new Checkpointer(store, log);
        Committer = new Committer(store, Cache, streams, log, Checkpointer);
        var allocation = new AllocationMap(Cache, store.Ledger);
        Reclaimer = new Reclaimer(store, Committer, Checkpointer, allocation);
        var flusher = new Flusher(store, jobs, Cache, streams, Committer, Reclaimer);
        Intake = new Intake(store, Cache, flusher, Allocator, Reclaimer);
        Reader = new VolumeReader(Cache, store.Ledger, store.Gate, store.Blocks, store.Vitals);
        Bypasses = new Bypasses(store, streams, (volume, changed) => new Bypass(volume, store, jobs, this, changed));
        Writer = new VolumeWriter(Intake, streams, Bypasses, Reader, store);
        Zeroer = new VolumeZeroer(store, jobs, Committer, Checkpointer, Intake, Writer, Reclaimer);
        Upkeep = new Upkeep(store, jobs, log, Reclaimer, Checkpointer);
        Monitor = new LoadMonitor(store);
        Compactor = new Compactor(store, jobs, this);
        Intake.MadeGroup += Compactor.KeepAheadOf;
        Io = new VolumeIo(store.Vitals, Reader, Writer, Zeroer, flusher, streams, Bypasses, Compactor, allocation, Upkeep, Monitor);
        var shrinker = new VolumeShrinker(store, jobs, Reclaimer, Checkpointer, Io, Reader, Zeroer, allocation);
        Admin = new VolumeAdmin(store, jobs, Allocator, Reclaimer, shrinker, Bypasses, Compactor);
    }

    public WriteCache Cache { get; }

    public Allocator Allocator { get; }

    public Checkpointer Checkpointer { get; }

    public Committer Committer { get; }

    public Reclaimer Reclaimer { get; }

    public Intake Intake { get; }

    public VolumeReader Reader { get; }

    public Bypasses Bypasses { get; }

    public VolumeWriter Writer { get; }

    public VolumeZeroer Zeroer { get; }

    public Upkeep Upkeep { get; }

    public LoadMonitor Monitor { get; }

    public Compactor Compactor { get; }

    public VolumeIo Io { get; }

    public VolumeAdmin Admin { get; }
}
