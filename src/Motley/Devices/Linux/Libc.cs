using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Motley.Devices.Linux;

/// <summary>The system calls that .NET does not offer, or not with their errno. The numbers hold on x64 and arm64.</summary>
internal static partial class Libc
{
    public const int O_RDONLY = 0;
    public const int O_RDWR = 2;
    public const int O_CREAT = 0x40;
    public const int O_EXCL = 0x80;
    public const int O_NOCTTY = 0x100;
    public const int O_NONBLOCK = 0x800;
    public const int O_NOATIME = 0x40000;
    public const int O_CLOEXEC = 0x80000;

    public const int F_SETFL = 4;
    public const int SEEK_END = 2;

    public const int LOCK_SH = 1;
    public const int LOCK_EX = 2;
    public const int LOCK_NB = 4;
    public const int LOCK_UN = 8;

    public const int AT_FDCWD = -100;
    public const int AT_SYMLINK_NOFOLLOW = 0x100;
    public const int AT_EMPTY_PATH = 0x1000;
    public const int AT_STATX_DONT_SYNC = 0x4000;

    public const uint BLKROGET = 0x125E;
    public const uint BLKSSZGET = 0x1268;

    public const uint MFD_CLOEXEC = 1;

    public const long TMPFS_MAGIC = 0x01021994;

    private const int OwnerOnly = (int)(UnixFileMode.UserRead | UnixFileMode.UserWrite);
    private const string Library = "libc";

    /// <summary>Each architecture's value means O_DIRECTORY on the other.</summary>
    public static int O_DIRECT => RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? 0x10000 : 0x4000;

    public static bool IsSupported =>
        OperatingSystem.IsLinux() && RuntimeInformation.ProcessArchitecture is Architecture.X64 or Architecture.Arm64;

    /// <summary>Why the last call on this thread failed.</summary>
    public static Errno LastError => (Errno)Marshal.GetLastPInvokeError();

    /// <summary>Opens a file, or returns null and leaves the reason in <see cref="LastError"/>.</summary>
    public static SafeFileHandle? TryOpen(string path, int flags) =>
        Open(path, flags, OwnerOnly) is >= 0 and var descriptor ? new SafeFileHandle(descriptor, ownsHandle: true) : null;

    [LibraryImport(Library, EntryPoint = "fcntl", SetLastError = true)]
    public static partial int Fcntl(SafeFileHandle file, int command, int argument);

    [LibraryImport(Library, EntryPoint = "ioctl", SetLastError = true)]
    public static partial int Ioctl(SafeFileHandle file, nuint request, out int answer);

    [LibraryImport(Library, EntryPoint = "flock", SetLastError = true)]
    public static partial int Flock(SafeFileHandle file, int operation);

    [LibraryImport(Library, EntryPoint = "lseek", SetLastError = true)]
    public static partial long Seek(SafeFileHandle file, long offsetBytes, int whence);

    [LibraryImport(Library, EntryPoint = "pread", SetLastError = true)]
    public static partial nint Pread(int descriptor, nint address, nint lengthBytes, long offsetBytes);

    [LibraryImport(Library, EntryPoint = "pwrite", SetLastError = true)]
    public static partial nint Pwrite(int descriptor, nint address, nint lengthBytes, long offsetBytes);

    [LibraryImport(Library, EntryPoint = "readv", SetLastError = true)]
    public static partial nint Readv(SafeHandle file, ReadOnlySpan<IoVector> vectors, int count);

    [LibraryImport(Library, EntryPoint = "preadv", SetLastError = true)]
    public static partial nint Preadv(SafeFileHandle file, ReadOnlySpan<IoVector> vectors, int count, long offsetBytes);

    [LibraryImport(Library, EntryPoint = "pwritev", SetLastError = true)]
    public static partial nint Pwritev(SafeFileHandle file, ReadOnlySpan<IoVector> vectors, int count, long offsetBytes);

    [LibraryImport(Library, EntryPoint = "fdatasync", SetLastError = true)]
    public static partial int Fdatasync(SafeFileHandle file);

    [LibraryImport(Library, EntryPoint = "fsync", SetLastError = true)]
    public static partial int Fsync(SafeFileHandle file);

    [LibraryImport(Library, EntryPoint = "fstatfs", SetLastError = true)]
    public static partial int Fstatfs(SafeFileHandle file, out FileSystemStatus status);

    [LibraryImport(Library, EntryPoint = "statx", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Statx(int folder, string path, int flags, uint mask, out FileStatus status);

    [LibraryImport(Library, EntryPoint = "statx", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Statx(SafeFileHandle file, string path, int flags, uint mask, out FileStatus status);

    [LibraryImport(Library, EntryPoint = "memfd_create", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int MemfdCreate(string name, uint flags);

    [LibraryImport(Library, EntryPoint = "fcntl")]
    public static partial int Fcntl(int descriptor, int command);

    [LibraryImport(Library, EntryPoint = "ioctl")]
    public static partial int Ioctl(SafeFileHandle file, nuint request, nint argument);

    [LibraryImport(Library, EntryPoint = "eventfd")]
    public static partial int EventFd(uint count, int flags);

    [LibraryImport(Library, EntryPoint = "eventfd_write")]
    public static partial int EventFdWrite(SafeFileHandle events, ulong count);

    [LibraryImport(Library, EntryPoint = "syscall", SetLastError = true)]
    public static partial nint Syscall(nint number, nint first, nint second, nint third, nint fourth, nint fifth, nint sixth);

    [LibraryImport(Library, EntryPoint = "mmap")]
    public static partial nint Mmap(nint address, nint lengthBytes, int protection, int flags, SafeFileHandle file, long offsetBytes);

    [LibraryImport(Library, EntryPoint = "munmap")]
    public static partial int Munmap(nint address, nint lengthBytes);

    [LibraryImport(Library, EntryPoint = "getrlimit")]
    public static partial int GetLimit(int resource, out ResourceLimit limit);

    [LibraryImport(Library, EntryPoint = "setrlimit")]
    public static partial int SetLimit(int resource, in ResourceLimit limit);

    [LibraryImport(Library, EntryPoint = "sendmsg", SetLastError = true)]
    public static partial nint SendMessage(SafeHandle socket, nint message, int flags);

    [LibraryImport(Library, EntryPoint = "prctl")]
    public static partial int Prctl(int option, nuint second = 0, nuint third = 0, nuint fourth = 0, nuint fifth = 0);

    [LibraryImport(Library, EntryPoint = "execv", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Execv(string program, string?[] arguments);

    [LibraryImport(Library, EntryPoint = "open", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags, int mode);

    /// <summary>A <c>struct rlimit</c>.</summary>
    public readonly record struct ResourceLimit(ulong Soft, ulong Hard);

    /// <summary>A <c>struct statfs</c>, of which only the first field is needed.</summary>
    [StructLayout(LayoutKind.Sequential, Size = 120)]
    public readonly struct FileSystemStatus
    {
        public readonly long Type;
    }
}
