using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using Motley.Devices.Linux;
using static Motley.Devices.Linux.Libc;

namespace Motley.Hosting;

/// <summary>An exclusive lock that ends with its process. The file stays, or two processes could lock two files.</summary>
internal sealed class LockFile(SafeFileHandle file) : IDisposable
{
    public const UnixFileMode OwnerOnlyFolder = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;

    /// <summary>Returns null if someone else holds the lock.</summary>
    public static LockFile? TryTake(string path)
    {
        var file = TryOpen(path, O_RDWR | O_CREAT | O_CLOEXEC) ?? throw Failure(LastError);
        if (Flock(file, LOCK_EX | LOCK_NB) == 0)
        {
            return new LockFile(file);
        }

        var errno = LastError;
        file.Dispose();
        return errno == Errno.EAGAIN ? null : throw Failure(errno);
    }

    /// <summary>Closing alone would leave the lock with any child that has a copy of the descriptor.</summary>
    public void Dispose()
    {
        _ = Flock(file, LOCK_UN);
        file.Dispose();
    }

    private static IOException Failure(Errno errno) => new(Marshal.GetPInvokeErrorMessage((int)errno) + ".");
}
