using Microsoft.Extensions.Logging;

namespace Motley.Membership;

/// <summary>Everything that the engine tells its logger.</summary>
internal static partial class Events
{
    /// <summary>A schedule of scrubs looks for this in the pool's history.</summary>
    public const string ScrubCancelledText = "The scrub has been cancelled.";

    [LoggerMessage(LogLevel.Error, "Disk {Disk} is out of service: {Problem}.")]
    public static partial void DiskLost(this ILogger logger, DiskName disk, string problem);

    [LoggerMessage(LogLevel.Warning, "Disk {Path} is not in use: {Problem}.")]
    public static partial void DiskLeftOut(this ILogger logger, string path, string problem);

    [LoggerMessage(LogLevel.Warning, "Disk {Disk} is not in use: {Problem}.")]
    public static partial void MemberLeftOut(this ILogger logger, DiskName disk, string problem);

    [LoggerMessage(LogLevel.Warning, "Disk {Disk} returned damaged bytes at offset {OffsetBytes} ({Count} so far).")]
    public static partial void DamageFound(this ILogger logger, DiskName disk, long offsetBytes, long count);

    [LoggerMessage(LogLevel.Error, "The file system under {Path} is full. Writes are refused until it has room.")]
    public static partial void HostFull(this ILogger logger, string path);

    [LoggerMessage(LogLevel.Error, "Volume {Volume} has too few disks left to store writes that it had accepted but not flushed.")]
    public static partial void WritesLost(this ILogger logger, string volume);

    [LoggerMessage(LogLevel.Information, "Replayed the log: {Rows} rows, of which {Dropped} unflushed ones were incomplete and dropped.")]
    public static partial void Replayed(this ILogger logger, int rows, int dropped);

    [LoggerMessage(LogLevel.Information, "Disk {Disk} has caught up on the writes that it missed.")]
    public static partial void CaughtUp(this ILogger logger, DiskName disk);

    [LoggerMessage(LogLevel.Warning, "The disks of pool {Pool} are older than this host remembers them, as if put back from copies.")]
    public static partial void DisksAreOld(this ILogger logger, string pool);

    [LoggerMessage(LogLevel.Warning, "Disk {Disk} is missing.")]
    public static partial void DiskMissing(this ILogger logger, DiskName disk);

    [LoggerMessage(LogLevel.Information, "Disk {Disk} is back in service.")]
    public static partial void DiskBack(this ILogger logger, DiskName disk);

    [LoggerMessage(LogLevel.Warning, "Disk {Disk} is slow, and is being read around.")]
    public static partial void DiskSlow(this ILogger logger, DiskName disk);

    [LoggerMessage(LogLevel.Error, "Disk {Disk} fails every read. Jobs are paused until it recovers or is out of service.")]
    public static partial void DiskFailing(this ILogger logger, DiskName disk);

    [LoggerMessage(LogLevel.Error, "Disk {Disk} does not answer, and is waited for because a volume cannot do without it.")]
    public static partial void DiskAwaited(this ILogger logger, DiskName disk);

    [LoggerMessage(LogLevel.Information, "Disk {Disk} can be read again.")]
    public static partial void DiskRecovered(this ILogger logger, DiskName disk);

    [LoggerMessage(LogLevel.Information, "Volume {Volume} has got back {Size} that could not be read.")]
    public static partial void BlocksRecovered(this ILogger logger, string volume, string size);

    [LoggerMessage(LogLevel.Warning, "Volume {Volume} has given up the blocks that could not be read, on request.")]
    public static partial void BlocksGivenUp(this ILogger logger, string volume);

    [LoggerMessage(LogLevel.Error, "Some of the latest writes to volume {Volume} are in the journal, on disks that cannot give them.")]
    public static partial void JournalUnreadable(this ILogger logger, string volume);

    [LoggerMessage(LogLevel.Information, "Disk {Disk} {Finding}.")]
    public static partial void DiskSurveyed(this ILogger logger, DiskName disk, string finding);

    [LoggerMessage(LogLevel.Information, "Disk {Disk} has joined the pool, with {Room} for volumes.")]
    public static partial void DiskJoined(this ILogger logger, DiskName disk, string room);

    [LoggerMessage(LogLevel.Warning, "Disk {Disk} {Shortfall}.")]
    public static partial void DiskPartlyUsed(this ILogger logger, DiskName disk, string shortfall);

    [LoggerMessage(LogLevel.Error, "The pool has no room for more of thin volume {Volume}. Its writes to new places fail.")]
    public static partial void PoolFull(this ILogger logger, string volume);

    [LoggerMessage(LogLevel.Error, "The pool has no room for more of the snapshots of volume {Volume}. Its writes may fail.")]
    public static partial void PoolFullOfSnapshots(this ILogger logger, string volume);

    [LoggerMessage(LogLevel.Information, "Disk {Disk} has been emptied, and is no longer part of the pool.")]
    public static partial void DiskLeft(this ILogger logger, DiskName disk);

    [LoggerMessage(LogLevel.Information, "Rebuilding what {Disks} held.")]
    public static partial void RebuildStarted(this ILogger logger, DiskNameList disks);

    [LoggerMessage(LogLevel.Information, "All that {Disks} held has been rebuilt.")]
    public static partial void RebuildEnded(this ILogger logger, DiskNameList disks);

    [LoggerMessage(LogLevel.Error, "The rebuild has stopped short. {Reason}")]
    public static partial void RebuildStuck(this ILogger logger, string reason);

    [LoggerMessage(LogLevel.Information, "Moving what {Disks} holds to the other disks.")]
    public static partial void RemovalStarted(this ILogger logger, DiskNameList disks);

    [LoggerMessage(LogLevel.Information, "Disk {Disk} has become larger, and gives volumes {Room} more.")]
    public static partial void DiskGrew(this ILogger logger, DiskName disk, string room);

    [LoggerMessage(LogLevel.Information, "The pool has been upgraded to the current format.")]
    public static partial void Upgraded(this ILogger logger);

    [LoggerMessage(LogLevel.Warning, "Disk {Disk} is {Size} shorter than it was. All its data is there, and it stays in use.")]
    public static partial void DiskShortened(this ILogger logger, DiskName disk, string size);

    [LoggerMessage(LogLevel.Information, "The pool has outgrown its slabs of {Old}. Copying its data to slabs of {Size}.")]
    public static partial void SlabResizeStarted(this ILogger logger, string old, string size);

    [LoggerMessage(LogLevel.Information, "A balance has started.")]
    public static partial void BalanceStarted(this ILogger logger);

    [LoggerMessage(LogLevel.Information, "The balance has ended.")]
    public static partial void BalanceEnded(this ILogger logger);

    [LoggerMessage(LogLevel.Information, "Converting volume {Volume} from {Old} to {Scheme}.")]
    public static partial void ConversionStarted(this ILogger logger, string volume, Scheme old, Scheme scheme);

    [LoggerMessage(LogLevel.Information, "Volume {Volume} has been converted to {Scheme}.")]
    public static partial void Converted(this ILogger logger, string volume, Scheme scheme);

    [LoggerMessage(LogLevel.Information, "Room is short, so the sparse groups of volume {Volume} are being compacted.")]
    public static partial void Compacting(this ILogger logger, string volume);

    [LoggerMessage(LogLevel.Information, "Moving hot data of volume {Volume} off overloaded disks.")]
    public static partial void Tuning(this ILogger logger, string volume);

    [LoggerMessage(LogLevel.Warning, "A job has stopped short. {Reason}")]
    public static partial void JobStuck(this ILogger logger, string reason);

    [LoggerMessage(LogLevel.Warning, "The pool was full, so scheduled snapshot {Snapshot} has been deleted.")]
    public static partial void SnapshotDropped(this ILogger logger, string snapshot);

    [LoggerMessage(LogLevel.Warning, "Work on the snapshots of volume '{Volume}' has stopped, and will be tried again. {Problem}")]
    public static partial void SnapshotWorkStuck(this ILogger logger, string volume, string problem);

    [LoggerMessage(LogLevel.Information, "Volume '{Volume}' has been rolled back to snapshot '{Snapshot}'.")]
    public static partial void RolledBack(this ILogger logger, string volume, string snapshot);

    [LoggerMessage(LogLevel.Information, "A scrub has started.")]
    public static partial void ScrubStarted(this ILogger logger);

    [LoggerMessage(LogLevel.Information, "The scrub has ended. Bad blocks found: {Errors}. Ranges that cannot be read: {LostRanges}.")]
    public static partial void ScrubEnded(this ILogger logger, long errors, int lostRanges);

    [LoggerMessage(LogLevel.Information, ScrubCancelledText)]
    public static partial void ScrubCancelled(this ILogger logger);

    [LoggerMessage(LogLevel.Warning, "Volume {Volume} had redundancy that did not match its data, which has been computed anew.")]
    public static partial void RedundancyMended(this ILogger logger, string volume);

    [LoggerMessage(LogLevel.Error, "Volume {Volume} has blocks that cannot be read, starting with offset {OffsetBytes}.")]
    public static partial void BlocksLost(this ILogger logger, string volume, long offsetBytes);

    [LoggerMessage(LogLevel.Warning, "The host record of this pool could not be saved: {Problem}")]
    public static partial void NoteNotSaved(this ILogger logger, string problem);

    [LoggerMessage(LogLevel.Critical, "The pool has stopped: {Reason}")]
    public static partial void Halted(this ILogger logger, string reason, Exception? cause);
}
