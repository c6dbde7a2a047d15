using static Motley.Devices.Linux.Libc;

namespace Motley.Devices.Linux;

/// <summary>Reads, writes and flushes an open disk on the calling thread, and judges how each ended.</summary>
internal sealed class BlockingDisk
{
    private const int BlockBytes = 4096;

    private readonly DiskHandle handle;
    private readonly VectoredIo reads;
    private readonly VectoredIo writes;
    private readonly Lock flushing = new();
    private volatile bool mayHaveLostWrites;

    public BlockingDisk(DiskHandle handle)
    {
        var file = handle.File;
        SectorBytes = handle.IsBlockDevice && Ioctl(file, BLKSSZGET, out var sectorBytes) == 0 ? sectorBytes : 512;
        if (SectorBytes > BlockBytes)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument,
                $"{handle.Path} has sectors of {SectorBytes} bytes, and Motley writes blocks of {BlockBytes}. "
                + "Reformat it with smaller sectors, or choose another disk.");
        }

        this.handle = handle;
        SizeBytes = handle.SizeBytes is >= 0 and var size ? size - (size % BlockBytes) : throw handle.Path.Explain(LastError);

        // A device's node is on tmpfs too, which says nothing about the device.
        IsInMemory = !handle.IsBlockDevice && Fstatfs(file, out var host) == 0 && host.Type == TMPFS_MAGIC;
        IsDirect = !IsInMemory
            && FileStatus.Of(file)?.RulesOutDirectIo(BlockBytes) == false
            && Fcntl(file, F_SETFL, O_DIRECT) == 0;

        // Keeping the time of the last read costs each read a little, and only the file's owner may do without.
        _ = Fcntl(file, F_SETFL, O_NOATIME | (IsDirect ? O_DIRECT : 0));

        var alignmentBytes = IsDirect ? BlockBytes : 1;
        reads = VectoredIo.Reading(file, alignmentBytes);
        writes = VectoredIo.Writing(file, alignmentBytes);
    }

    /// <summary>The size when it was opened or last measured, in whole blocks.</summary>
    public long SizeBytes { get; private set; }

    public int SectorBytes { get; }

    public bool IsInMemory { get; }

    public bool IsDirect { get; }

    /// <summary>A deleted or truncated file still takes writes, which nobody will find. An unplugged disk has no size.</summary>
    public bool HasVanished =>
        !handle.Covers(SizeBytes) || (!handle.IsBlockDevice && FileStatus.Of(handle.File) is not { Links: > 0 });

    public static IoStatus Judge(Errno errno, bool isWrite) => errno switch
    {
        Errno.None => IoStatus.Ok,
        Errno.ENOSPC or Errno.EDQUOT when isWrite => IoStatus.NoSpace,
        Errno.ENODEV or Errno.ENXIO or Errno.ENOMEDIUM or Errno.ESTALE or Errno.ENOTCONN or Errno.ESHUTDOWN => IoStatus.Gone,
        _ => IoStatus.Failed,
    };

    public void Remeasure() => SizeBytes = Math.Max(SizeBytes, handle.SizeBytes / BlockBytes * BlockBytes);

    /// <summary>Whether a request is a read or write that needs nothing but its system call. The last block needs more.</summary>
    public bool IsPlain(in DiskRequest request) =>
        request.Operation != DiskOperation.Flush && EndOf(request.OffsetBytes, request.Buffers.Span) < SizeBytes;

    public IoStatus Run(DiskRequest request) => request.Operation switch
    {
        DiskOperation.Read => Read(request.OffsetBytes, request.Buffers.Span),
        DiskOperation.Write when request.Failure != Errno.None => JudgeWrite(request.Failure),
        DiskOperation.Write => Write(request.OffsetBytes, request.Buffers.Span),
        _ => Flush(),
    };

    private IoStatus Read(long offsetBytes, ReadOnlySpan<Memory<byte>> targets)
    {
        var status = EndOf(offsetBytes, targets) is null ? IoStatus.Failed : Judge(reads.Run(offsetBytes, targets), isWrite: false);
        return status != IoStatus.Ok && handle.IsBlockDevice && !handle.Covers(BlockBytes) ? IoStatus.Gone : status;
    }

    private IoStatus Write(long offsetBytes, ReadOnlySpan<Memory<byte>> sources)
    {
        if (EndOf(offsetBytes, sources) is not { } endBytes)
        {
            return IoStatus.Failed;
        }

        // Writing the last block would grow a truncated file back to its size, and hide the loss from the next flush.
        if (endBytes == SizeBytes && HasVanished)
        {
            return IoStatus.Gone;
        }

        return JudgeWrite(writes.Run(offsetBytes, sources));
    }

    private IoStatus JudgeWrite(Errno errno)
    {
        var status = Judge(errno, isWrite: true);
        if (status == IoStatus.Failed)
        {
            mayHaveLostWrites = true;
        }

        // Past the end of a device that has shrunk the kernel says ENOSPC, but no room will ever be made there.
        return status != IoStatus.Ok && HasVanished ? IoStatus.Gone : status;
    }

    /// <summary>
    /// Linux reports lost writes to one fdatasync only, and then counts them as written. So flushes take turns, and once one has
    /// failed they all do. So they do after a failed write: the kernel may have reset the drive, and its cache with it.
    /// </summary>
    private IoStatus Flush()
    {
        lock (flushing)
        {
            if (!mayHaveLostWrites && Fdatasync(handle.File) != 0)
            {
                mayHaveLostWrites = true;
            }

            return HasVanished ? IoStatus.Gone : mayHaveLostWrites ? IoStatus.Failed : IoStatus.Ok;
        }
    }

    /// <summary>Null unless the request is whole blocks within the disk, so that all kinds of disk refuse alike.</summary>
    private long? EndOf(long offsetBytes, ReadOnlySpan<Memory<byte>> buffers)
    {
        long lengthBytes = 0, allBits = offsetBytes;
        foreach (var buffer in buffers)
        {
            lengthBytes += buffer.Length;
            allBits |= (long)buffer.Length;
        }

        var fits = offsetBytes >= 0 && offsetBytes <= SizeBytes - lengthBytes && allBits % BlockBytes == 0;
        return fits ? offsetBytes + lengthBytes : null;
    }
}
