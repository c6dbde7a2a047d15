using Motley.Devices.Linux;

namespace Motley.Cli.Attaching;

/// <summary>
/// Guards against the deadlock of serving the kernel on its own host:
/// <code>
///   memory is short --> the kernel writes dirty pages to the device --> the server allocates memory to store them
///         ^                                                                              |
///         '------------------------- and waits for those very pages ---------------------'
/// </code>
/// A thread in the IO_FLUSHER state of prctl(2) starts no I/O to get memory, and is held back only by the disks that it writes to.
/// A thread can set the state only for itself. It passes to the threads and processes that it makes, and outlasts exec.
/// </summary>
internal static class IoFlusher
{
    private const int PR_SET_IO_FLUSHER = 57;
    private const int PR_GET_IO_FLUSHER = 58;

    /// <summary>PF_MEMALLOC_NOIO and PF_LOCAL_THROTTLE, which are the state as /proc shows it.</summary>
    private const ulong StateFlags = 0x80000 | 0x100000;

    /// <summary>
    /// Puts the whole process in the state. The runtime has made threads by now, so the program starts again under the same id.
    /// Returns if that has been done, or cannot be: it takes CAP_SYS_RESOURCE and Linux 5.6.
    /// </summary>
    public static void Enter()
    {
        if (Libc.Prctl(PR_GET_IO_FLUSHER) != 0 || Libc.Prctl(PR_SET_IO_FLUSHER, 1) != 0 || Libc.Prctl(PR_GET_IO_FLUSHER) != 1)
        {
            return;
        }

        // The next runtime will want this very name for its own socket.
        var temporary = new DirectoryInfo(Path.GetTempPath());
        if (temporary.Exists)
        {
            foreach (var socket in temporary.GetFiles($"dotnet-diagnostic-{Environment.ProcessId}-*-socket"))
            {
                socket.Delete();
            }
        }

        _ = Libc.Execv(Environment.ProcessPath!, [.. File.ReadAllText("/proc/self/cmdline").Split('\0')[..^1], null]);
    }

    /// <summary>Whether every thread of a process is in the state.</summary>
    public static bool Covers(int processId) =>
        ProcessMark.ThreadFlags(processId).DefaultIfEmpty().All(flags => (flags & StateFlags) == StateFlags);
}
