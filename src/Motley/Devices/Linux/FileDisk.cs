namespace Motley.Devices.Linux;

/// <summary>A regular file or a block device, as a disk.</summary>
internal sealed class FileDisk : IDisk
{
    private const int QueueDepth = 16;

    private readonly DiskHandle handle;
    private readonly BlockingDisk disk;
    private readonly BlockingQueue queue;
    private readonly IoUringQueue? ring;

    private FileDisk(DiskHandle handle, DiskAccess access)
    {
        (this.handle, Path) = (handle, handle.Path.Absolute);
        disk = new BlockingDisk(handle);
        Drive = handle.IsBlockDevice ? ModelAndSerial.Of(Identity.Device, root: "/") : default;

        // Copying to or from tmpfs takes less time than waking a thread to do it.
        queue = new BlockingQueue(disk.Run, maxWorkers: disk.IsInMemory ? 0 : QueueDepth);

        // A look at a disk takes too few requests to repay a ring.
        ring = disk.IsDirect && access != DiskAccess.Peek ? new IoUringQueue(handle.File, queue, IoUring.TryCreate) : null;
    }

    public string Path { get; private set; }

    /// <summary>The size when it was opened or last measured, rounded down to 4 KiB.</summary>
    public long SizeBytes => disk.SizeBytes;

    public int SectorBytes => disk.SectorBytes;

    public DiskIdentity Identity => handle.Path.Identity;

    public ModelAndSerial Drive { get; }

    public ulong Inode => Identity.Inode ?? 0;

    /// <summary>Whether I/O bypasses the page cache. If so, a buffer not aligned to 4 KiB costs a copy.</summary>
    public bool IsDirect => disk.IsDirect;

    public bool MayHang => !IsInMemory;

    public bool IsInMemory => disk.IsInMemory;

    /// <summary>Tells without any I/O whether the file was deleted or cut, or the device unplugged. It can block.</summary>
    public bool HasVanished => disk.HasVanished;

    /// <summary>Blocks, for a second or more if the disk is in use, in case its user is only passing.</summary>
    /// <exception cref="MotleyException">The path is missing, is not a disk that Motley can use, or is in use.</exception>
    public static FileDisk Open(string path, DiskAccess access)
    {
        var handle = DiskHandle.Open(DiskPath.Check(path), access);
        try
        {
            return new FileDisk(handle, access);
        }
        catch
        {
            handle.Dispose();
            throw;
        }
    }

    /// <summary>Gives equal values for two paths to one disk, without opening it.</summary>
    public static DiskIdentity Identify(string path) => DiskPath.Check(path).Identity;

    /// <summary>Whether writing one disk could change the other, as with a partition and its disk. Opens neither.</summary>
    public static bool Overlap(string path, string otherPath) =>
        BackingRange.Of(Identify(path)).Overlaps(BackingRange.Of(Identify(otherPath)));

    public void Remeasure() => disk.Remeasure();

    /// <inheritdoc cref="KernelPartitions.Forget"/>
    public void ForgetPartitions() => KernelPartitions.Forget(handle);

    /// <summary>A name that leads nowhere misleads nobody, and a link under /dev/disk comes and goes. So that is kept.</summary>
    public void Relocate()
    {
        var first = handle.Path.Absolute;
        var present = FileStatus.Of(first) is { } other && other.Identity != Identity
            ? new FileInfo($"/proc/self/fd/{handle.File.DangerousGetHandle()}").LinkTarget
            : first;
        Path = present is not null && FileStatus.Of(present)?.Identity == Identity ? present : Path;
    }

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
        Submit(new DiskRequest(DiskOperation.Read, offsetBytes, targets));

    public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources) =>
        Submit(new DiskRequest(DiskOperation.Write, offsetBytes, sources));

    public ValueTask<IoStatus> FlushAsync() => Submit(new DiskRequest(DiskOperation.Flush, 0, default));

    /// <summary>Waits for the requests in flight, and does not flush.</summary>
    public async ValueTask DisposeAsync()
    {
        await (ring?.CloseAsync() ?? Task.CompletedTask).ConfigureAwait(false);
        await queue.CloseAsync().ConfigureAwait(false);
        handle.Dispose();
    }

    private ValueTask<IoStatus> Submit(in DiskRequest request) =>
        ring is not null && disk.IsPlain(request) ? ring.Submit(request) : queue.Submit(request);
}
