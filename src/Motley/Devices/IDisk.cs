using Motley.Models.Drives;

namespace Motley.Devices;

/// <summary>How one disk operation ended. A bad disk is a result, never an exception.</summary>
internal enum IoStatus
{
    Ok,

    /// <summary>The medium refused this range. Other ranges may still work.</summary>
    Failed,

    /// <summary>The file system under a sparse file is full. The same write may be made again.</summary>
    NoSpace,

    /// <summary>The disk is no longer there.</summary>
    Gone,

    /// <summary>The disk has stopped answering. Only a <see cref="TimeoutDisk"/> says this.</summary>
    Hung,

    /// <summary>
    /// The read was given up because the disk has stalled. Only a <see cref="TimeoutDisk"/> says this, and only if asked.
    /// </summary>
    Abandoned,
}

/// <summary>
/// The one seam between the engine and a disk. Offsets and buffer lengths are multiples of 4 KiB. The buffers of one call cover
/// consecutive bytes of the disk, and belong to the disk until the call completes. Calls may overlap and complete in any order.
/// </summary>
internal interface IDisk : IAsyncDisposable
{
    /// <summary>Where the disk was found, for people to read. It never identifies the disk: only a label does.</summary>
    string Path { get; }

    long SizeBytes { get; }

    /// <summary>The unit in which a partition table on it counts.</summary>
    int SectorBytes => 512;

    /// <summary>How many reads and writes it takes to keep the disk busy. The engine holds any more back.</summary>
    int QueueDepth => 32;

    /// <summary>Where its heads are, if it can tell.</summary>
    IArm? Arm => null;

    /// <summary>Whether a request might never end, so that the engine should watch it.</summary>
    bool MayHang => false;

    /// <summary>Grows while long requests advance, if the disk can see that before they end. Any thread may read it.</summary>
    long Progress => 0;

    /// <summary>For a disk that keeps a timeout of its own, which must be shorter than the engine's.</summary>
    /// <param name="timeout">The engine's.</param>
    /// <param name="isNeeded">The disk is to be waited for without end, until it is told otherwise.</param>
    void SetPatience(TimeSpan timeout, bool isNeeded)
    {
    }

    /// <summary>Tells without any I/O whether the disk is no longer there. It can block.</summary>
    bool HasVanished => false;

    /// <summary>Brings <see cref="SizeBytes"/> up to date, if the disk has grown and can tell. It can block.</summary>
    void Remeasure()
    {
    }

    /// <summary>A file keeps this when it is renamed, and a copy has another. Zero for what is no file.</summary>
    ulong Inode => 0;

    /// <summary>Corrects <see cref="Path"/> if that has come to name something else. It can block.</summary>
    void Relocate()
    {
    }

    ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets);

    /// <summary>Success makes the bytes readable. Only a later flush makes them survive a power cut.</summary>
    ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources);

    /// <summary>Makes durable every write that completed before this call.</summary>
    ValueTask<IoStatus> FlushAsync();
}
