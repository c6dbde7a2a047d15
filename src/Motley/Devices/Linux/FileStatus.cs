using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Motley.Devices.Linux;

internal enum FileKind
{
    Fifo = 1,
    CharacterDevice = 2,
    Directory = 4,
    BlockDevice = 6,
    Regular = 8,
    Socket = 12,
}

/// <summary>A <c>struct statx</c>, which unlike <c>struct stat</c> has one layout on every architecture.</summary>
[StructLayout(LayoutKind.Explicit, Size = 256)]
internal readonly struct FileStatus
{
    /// <summary>Type, links, inode and size.</summary>
    private const uint Basics = 0x1 | 0x4 | 0x100 | 0x200;

    private const uint DirectAlignment = 0x2000;

    [FieldOffset(0x00)] private readonly uint answered;
    [FieldOffset(0x10)] public readonly uint Links;
    [FieldOffset(0x1C)] private readonly ushort mode;
    [FieldOffset(0x20)] public readonly ulong Inode;
    [FieldOffset(0x28)] public readonly long FileBytes;
    [FieldOffset(0x80)] private readonly DeviceNumber device;

    /// <summary>The device of the file system that holds the file, or the device node.</summary>
    [FieldOffset(0x88)] public readonly DeviceNumber Host;

    [FieldOffset(0x98)] private readonly uint memoryAlignmentBytes;
    [FieldOffset(0x9C)] private readonly uint offsetAlignmentBytes;

    public FileKind Kind => (FileKind)(mode >> 12);

    public DiskIdentity Identity => Kind == FileKind.BlockDevice ? new(device, Inode: null) : new(Host, Inode);

    /// <summary>Follows links. Returns null on failure, and leaves the reason in <see cref="Libc.LastError"/>.</summary>
    public static FileStatus? Of(string path) =>
        Libc.Statx(Libc.AT_FDCWD, path, 0, Basics, out var status) == 0 ? status : null;

    public static FileStatus? WithoutFollowing(string path) =>
        Libc.Statx(Libc.AT_FDCWD, path, Libc.AT_SYMLINK_NOFOLLOW, Basics, out var status) == 0 ? status : null;

    public static FileStatus? Of(SafeFileHandle file) =>
        Libc.Statx(file, "", Libc.AT_EMPTY_PATH, Basics | DirectAlignment, out var status) == 0 ? status : null;

    /// <summary>For other people's files: takes what is cached rather than wait on a server that may be dead.</summary>
    public static FileStatus? Cached(string path) =>
        Libc.Statx(Libc.AT_FDCWD, path, Libc.AT_STATX_DONT_SYNC, Basics, out var status) == 0 ? status : null;

    /// <summary>Whether the kernel rules out direct I/O at this alignment. Before Linux 6.1 it never says.</summary>
    public bool RulesOutDirectIo(int alignmentBytes) => (answered & DirectAlignment) != 0
        && (offsetAlignmentBytes == 0 || Math.Max(offsetAlignmentBytes, memoryAlignmentBytes) > alignmentBytes);
}
