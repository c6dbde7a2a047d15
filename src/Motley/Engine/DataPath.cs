using Motley.Commit;
using Motley.Jobs.Upkeep;
using Motley.Journal;
using Motley.Log;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Requests;
using Motley.Rows;
using Motley.Snapshots;
using Motley.Snapshots.Indexing;
using Motley.Volumes;
using Motley.Volumes.Migration;
using Motley.Volumes.Redirects;

namespace Motley.Engine;

/// <summary>Puts together all that lies between a client's request and the store. Only the engine sees it.</summary>
internal sealed class DataPath
{
    public DataPath(Store store, CommitQueue commits, HeadCalibrator calibrator, Limits limits, Func<Guid> newId)
    {
        var (metadata, runState) = (store.Metadata, store.RunState);
        var (log, streams) = (new WriteAheadLog(), new WriteStreamDetector(limits));
        Cache = new WriteCache(store.Blocks, limits.CacheBlocks);
        Checkpointer = new Checkpointer(store, limits, log);
        Committer = new Committer(store, limits, Cache, streams, log, Checkpointer);
        var (allocator, allocation) = (new Allocator(metadata), new AllocationMap(Cache, store.Checksums));
        Reclaimer = new Reclaimer(store, Committer, Checkpointer, allocation);
        var flusher = new Flusher(runState, limits, commits, Cache, streams, Committer, Reclaimer);

        Admission = new WriteAdmission(metadata, runState, Cache, flusher, allocator, Reclaimer);
        Reader = new VolumeReader(Cache, store.Checksums, store.RowLock, store.Blocks, runState);
        Redirector = new StreamRedirector(metadata, store.Checksums, runState, limits, streams, NewStreamRedirect);
        var writer = new VolumeWriter(Admission, streams, Redirector, Reader, store.Blocks);
        Zeroer = new VolumeZeroer(store, limits, commits, Committer, Checkpointer, Admission, writer, Reclaimer);
        var volumeFlusher = new VolumeFlusher(runState, streams, Redirector, flusher);
        Writeback = new WritebackTimer(store.MetadataWriter, runState, limits, commits, log, Reclaimer, Checkpointer, streams);
        Monitor = new LoadMonitor(metadata, runState, limits);

        Staging = new StagingExtents(store, commits, Reclaimer, Checkpointer, Zeroer);
        Migrator = new ExtentMigrator(
            metadata, limits, runState, commits, allocator, Staging, volumeFlusher, Admission,
                (source, extents, first) => new ExtentCopy(store, Admission, Reader, writer, Committer, Staging, source, extents, first));
        Compactor = new Compactor(metadata, runState, allocator, Redirector, Migrator);
        Admission.MadeGroup += Compactor.KeepAheadOf;

        var snapshots = new SnapshotIndexes(
                    store, commits, limits, hidden => new StoreIo(hidden, store, Admission, Reader, Zeroer, volumeFlusher));
        var views = new ViewReader(snapshots, Reader, allocation, store.Blocks);
        var inPlace = new CopyBeforeWrite(
            store, commits, Committer, snapshots, views, new BlockPreserver(snapshots, views, store.Blocks), Admission, writer,
            Zeroer,
            volumeFlusher);

        var index = new JournalIndex(metadata, store.Blocks, limits, runState);
        var segments = new SegmentAllocator(store, commits, log, Checkpointer, index, newId);
        var appender = new JournalAppender(store, limits, commits, index, segments);
        var slices = new SliceWriter(store, commits, Checkpointer, Admission, inPlace);
        var destager = new Destager(metadata, runState, limits, index, segments, appender, slices);
        var journaledReader = new JournaledReader(index, Reader, views, snapshots, store.Blocks, runState);
        var journaledWriter = new JournaledWriter(
            store, limits, index, segments, appender, journaledReader, Admission, Reclaimer, inPlace, Zeroer, snapshots);
        Journal = new WriteJournal(store, limits, commits, index, segments, appender, slices, destager, journaledWriter);
        Reclaimer.IsSpokenFor = (volume, block, end) => index[volume].Between(block, end).Any(entry => !entry.Sum.IsZero);
        destager.Retired += Writeback.Wake;

        snapshots.CountJournaled = volume => index[volume].Unsettled;
        (views.ReadOriginAsync, views.DescribeOriginAsync) = (journaledReader.ReadAsync, journaledReader.DescribeAsync);
        Io = new VolumeIo(runState, journaledReader, journaledWriter, Redirector, Compactor, Writeback, Monitor);
        var shrinker = new VolumeShrinker(store, commits, Reclaimer, Checkpointer, journaledReader, journaledWriter, Journal);
        Admin = new VolumeAdmin(store, calibrator, commits, Staging.VolumeLock, allocator, Reclaimer, shrinker, Redirector, Compactor);
        Admin.FreedSpace += destager.Retry;

        var pruner = new SnapshotPruner(store, commits, Staging.VolumeLock, Redirector);
        var copier = new RollbackCopier(store, commits, snapshots, views, inPlace, Journal, Io);
        Upkeep = new SnapshotUpkeep(store, commits, snapshots, inPlace, pruner, copier);
        Snapshots = new SnapshotAdmin(store, commits, limits, snapshots, Io, Admin, Upkeep, newId);
        Receipts = new ReceiptAdmin(store, commits, journaledReader, inPlace, Journal, Io, Admin, Snapshots, Upkeep);
        (Io.TryFreeSnapshotsAsync, Io.DropReceiptAsync) = (Upkeep.TryFreeRoomAsync, Receipts.DropAsync);
        (Upkeep.AbandonAsync, Admin.DropUnneededAsync) = (Receipts.DropAsync, Upkeep.DropUnneededAsync);
        destager.Retired += Upkeep.Wake;
        pruner.FreedSpace += Admin.NoteFreedSpace;

        StreamRedirect NewStreamRedirect(VolumeEntry volume, Action changed) => new(
            volume, metadata, limits, runState, commits, Committer, allocator, Zeroer!, Staging!,
            new RedirectCopyBack(volume, store, Admission, Reader), Migrator!, changed);
    }

    public WriteCache Cache { get; }

    public Checkpointer Checkpointer { get; }

    public Committer Committer { get; }

    public Reclaimer Reclaimer { get; }

    public WriteAdmission Admission { get; }

    public VolumeReader Reader { get; }

    public StreamRedirector Redirector { get; }

    public VolumeZeroer Zeroer { get; }

    public WritebackTimer Writeback { get; }

    public LoadMonitor Monitor { get; }

    public StagingExtents Staging { get; }

    public ExtentMigrator Migrator { get; }

    public Compactor Compactor { get; }

    public WriteJournal Journal { get; }

    public VolumeIo Io { get; }

    public VolumeAdmin Admin { get; }

    public SnapshotUpkeep Upkeep { get; }

    public SnapshotAdmin Snapshots { get; }

    public ReceiptAdmin Receipts { get; }
}
