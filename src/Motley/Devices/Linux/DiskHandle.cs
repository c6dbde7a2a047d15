using Microsoft.Win32.SafeHandles;
using static Motley.Devices.Linux.Libc;

namespace Motley.Devices.Linux;

internal enum DiskAccess
{
    /// <summary>Read-only and with no lock, so it works while another process serves the disk.</summary>
    Peek,

    /// <summary>Read-only, and refused if anything else may be writing to the disk. It keeps writers away.</summary>
    ReadOnly,

    /// <summary>Read-write, and refused if anything else is using the disk.</summary>
    Exclusive,
}

/// <summary>An open file or block device, and unless it is only for a peek the claims that keep others away from it.</summary>
/// <remarks>
/// No one mechanism sees every other user, so a claim takes three:
/// <code>
/// looking   loop devices and swap files, which claim nothing
/// O_EXCL    on a block device: mounts, md, LVM, swap and other exclusive openers, by any node and across partitions
/// flock     other processes on a file, or on the file under a loop device
/// </code>
/// Some users pass by themselves. Udev holds a shared flock while it probes a device, and a child that is being started holds its
/// parent's descriptors until it execs. So a claim is tried for a while before the disk is called busy.
/// </remarks>
internal sealed class DiskHandle : IDisposable
{
    private const int RetryMs = 10;
    private const int PatienceMs = 1_000;

    /// <summary>Udev's probe may have to spin the disk up.</summary>
    private const int UdevPatienceMs = 10_000;

    private SafeFileHandle? backingFile;
    private PartitionPresence? presence;

    private DiskHandle(DiskPath path, SafeFileHandle file) => (Path, File) = (path, file);

    public DiskPath Path { get; }

    public SafeFileHandle File { get; }

    public bool IsBlockDevice => Path.Identity.IsBlockDevice;

    /// <summary>The size at this moment, or -1 if there is no telling.</summary>
    public long SizeBytes => Seek(File, 0, SEEK_END);

    /// <summary>Whether its first so many bytes are still there.</summary>
    public bool Covers(long lengthBytes) => SizeBytes >= lengthBytes && presence?.Covers(lengthBytes) != false;

    public static DiskHandle Open(DiskPath path, DiskAccess access)
    {
        var isClaimed = access != DiskAccess.Peek;
        if (isClaimed && DiskUsers.InKernel(path.Identity) is { } use)
        {
            throw new MotleyException(MotleyError.Busy, $"{path} {use}");
        }

        var mode = (access == DiskAccess.Exclusive ? O_RDWR : O_RDONLY) | (isClaimed && path.Identity.IsBlockDevice ? O_EXCL : 0);
        SafeFileHandle? file = null;
        Insist(path, path.Status, PatienceMs, () => (file = OpenGently(path.Absolute, mode)) is not null);

        var handle = new DiskHandle(path, file!);
        try
        {
            handle.Verify();
            handle.presence = handle.IsBlockDevice ? PartitionPresence.Of(BlockDevice.Of(path.Identity.Device)) : null;
            if (isClaimed)
            {
                handle.Claim(forWriting: access == DiskAccess.Exclusive);
            }

            return handle;
        }
        catch
        {
            handle.Dispose();
            throw;
        }
    }

    public void Dispose()
    {
        Release(File);
        Release(backingFile);
        presence?.Dispose();
    }

    /// <summary>Cannot block or adopt a terminal, even if the path has become something else since it was checked.</summary>
    private static SafeFileHandle? OpenGently(string path, int mode) => TryOpen(path, mode | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);

    private static void Insist(DiskPath path, FileStatus contested, int patienceMs, Func<bool> attempt)
    {
        for (var waitedMs = 0; !attempt(); waitedMs += RetryMs)
        {
            var errno = LastError;
            if (errno is not (Errno.EBUSY or Errno.EAGAIN or Errno.ETXTBSY or Errno.EINTR))
            {
                throw path.Explain(errno);
            }

            if (waitedMs >= patienceMs)
            {
                var use = DiskUsers.InKernel(path.Identity) ?? DiskUsers.Process(contested);
                throw new MotleyException(MotleyError.Busy, $"{path} {use}");
            }

            Thread.Sleep(RetryMs);
        }
    }

    /// <summary>Closing alone would leave the lock with any child that has a copy of the descriptor.</summary>
    private static void Release(SafeFileHandle? file)
    {
        if (file is { IsClosed: false })
        {
            _ = Flock(file, LOCK_UN);
            file.Dispose();
        }
    }

    private void Verify()
    {
        var opened = FileStatus.Of(File) ?? throw Path.Explain(LastError);
        if (opened.Identity != Path.Identity || opened.Kind != Path.Status.Kind)
        {
            throw new MotleyException(MotleyError.Busy, $"{Path} was replaced while it was being opened. Try again.");
        }

        // O_NONBLOCK has done its job. It also lets an empty drive be opened, which then has no size.
        if (Fcntl(File, F_SETFL, 0) != 0)
        {
            throw Path.Explain(LastError);
        }

        if (IsBlockDevice && SizeBytes == 0)
        {
            throw Path.Explain(Errno.ENOMEDIUM);
        }
    }

    private void Claim(bool forWriting)
    {
        // A read-only device can be opened for writing. Only the writes would fail.
        if (forWriting && IsBlockDevice && Ioctl(File, BLKROGET, out var readOnly) == 0 && readOnly != 0)
        {
            throw Path.Explain(Errno.EROFS);
        }

        var kind = forWriting ? LOCK_EX : LOCK_SH;
        Insist(Path, Path.Status, IsBlockDevice ? UdevPatienceMs : PatienceMs, () => Flock(File, kind | LOCK_NB) == 0);

        // Shared, because loop devices over different parts of one file are different disks.
        if (BackingRange.Of(Path.Identity).BackingFile is { } under
            && FileStatus.Cached(under) is { Kind: FileKind.Regular or FileKind.BlockDevice } status
            && (backingFile = OpenGently(under, O_RDONLY)) is not null)
        {
            Insist(Path, status, PatienceMs, () => Flock(backingFile, LOCK_SH | LOCK_NB) == 0);
        }
    }
}
