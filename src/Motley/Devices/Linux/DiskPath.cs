using System.Runtime.InteropServices;

namespace Motley.Devices.Linux;

/// <summary>A path that has been seen to name a regular file or a block device, without opening it.</summary>
internal sealed class DiskPath
{
    private DiskPath(string absolute, FileStatus status) => (Absolute, Status) = (absolute, status);

    /// <summary>Links are left as they are, so that a name under /dev/disk/by-id stays.</summary>
    public string Absolute { get; }

    public FileStatus Status { get; }

    public DiskIdentity Identity => Status.Identity;

    public long SizeBytes => Identity.IsBlockDevice ? BlockDevice.Of(Identity.Device).SizeBytes : Status.FileBytes;

    /// <summary>Merely opening anything else can block, rewind a tape or arm a watchdog.</summary>
    public static DiskPath Check(string path)
    {
        if (!Libc.IsSupported)
        {
            throw new PlatformNotSupportedException("Motley opens disks only on Linux, on x64 or arm64.");
        }

        if (path.Length == 0 || path.Contains('\0'))
        {
            throw new MotleyException(
                MotleyError.InvalidArgument, "A disk's path is empty or holds a NUL. Name a block device or a regular file.");
        }

        var status = FileStatus.Of(path) ?? throw Explain(path, Libc.LastError);
        var unfit = status.Kind switch
        {
            FileKind.Regular or FileKind.BlockDevice => null,
            FileKind.Directory => "a directory",
            FileKind.CharacterDevice => "a character device",
            FileKind.Fifo => "a pipe",
            FileKind.Socket => "a socket",
            _ => "a special file",
        };
        if (unfit is not null)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument, $"{path} is {unfit}, not a disk. Name a block device or a regular file.");
        }

        // Tidying drops "link/.." as text, whereas the kernel follows the link first and may arrive at another file.
        var tidy = Path.GetFullPath(path);
        var same = FileStatus.Of(tidy)?.Identity == status.Identity;
        return new DiskPath(same ? tidy : Path.Combine(Environment.CurrentDirectory, path), status);
    }

    public MotleyException Explain(Errno errno) => Explain(Absolute, errno);

    public override string ToString() => Absolute;

    private static MotleyException Explain(string path, Errno errno) => errno switch
    {
        Errno.ENOENT or Errno.ENOTDIR =>
            new(MotleyError.NotFound, $"{path} does not exist. Check the path, and that the disk is attached."),
        Errno.ENXIO or Errno.ENODEV or Errno.ENOMEDIUM =>
            new(MotleyError.NotFound, $"{path} has no disk behind it. Check that the disk is attached."),
        Errno.ELOOP or Errno.ENAMETOOLONG =>
            new(MotleyError.InvalidArgument, $"{path} cannot be followed: {Describe(errno)}. Check the path."),
        Errno.EACCES =>
            new(MotleyError.Unavailable, $"Permission to use {path} is denied. Run as root, or give this user access to it."),
        Errno.EPERM =>
            new(MotleyError.Unavailable, $"Using {path} is not permitted. Check for chattr +i, or a sandbox."),
        Errno.EROFS =>
            new(MotleyError.Unavailable, $"{path} is read-only. Make it writable, or choose another disk."),
        _ => new(MotleyError.Unavailable, $"{path} cannot be used: {Describe(errno)}. Check the disk and the kernel's log."),
    };

    private static string Describe(Errno errno) => Marshal.GetPInvokeErrorMessage((int)errno);
}
