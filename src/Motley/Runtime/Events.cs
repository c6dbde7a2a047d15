using Microsoft.Extensions.Logging;

namespace Motley.Runtime;

/// <summary>Everything that the engine tells its logger.</summary>
internal static partial class Events
{
    [LoggerMessage(LogLevel.Error, "Disk {Path} is out of service: {Problem}.")]
    public static partial void DiskLost(this ILogger logger, string path, string problem);

    [LoggerMessage(LogLevel.Warning, "Disk {Path} is not in use: {Problem}.")]
    public static partial void DiskLeftOut(this ILogger logger, string path, string problem);

    [LoggerMessage(LogLevel.Warning, "Disk {Path} returned damaged bytes at offset {OffsetBytes} ({Count} so far).")]
    public static partial void DamageFound(this ILogger logger, string path, long offsetBytes, long count);

    [LoggerMessage(LogLevel.Error, "The file system under {Path} is full. Writes are refused until it has room.")]
    public static partial void HostFull(this ILogger logger, string path);

    [LoggerMessage(LogLevel.Error, "Volume {Volume} has too few disks left to store writes that it had accepted but not flushed.")]
    public static partial void WritesLost(this ILogger logger, string volume);

    [LoggerMessage(LogLevel.Information, "Replayed the log: {Rows} rows, of which {Dropped} unflushed ones were incomplete and dropped.")]
    public static partial void Replayed(this ILogger logger, int rows, int dropped);

    [LoggerMessage(LogLevel.Information, "Disk {Path} has caught up on the writes that it missed.")]
    public static partial void CaughtUp(this ILogger logger, string path);

    [LoggerMessage(LogLevel.Warning, "The host's note of this pool could not be saved: {Problem}")]
    public static partial void NoteNotSaved(this ILogger logger, string problem);

    [LoggerMessage(LogLevel.Critical, "The pool has stopped: {Reason}")]
    public static partial void Halted(this ILogger logger, string reason, Exception? cause);
}
