namespace Motley.Devices.Linux;

/// <summary>
/// The limit on this process's file descriptors. Running into it has to be prevented, not handled: a disk that cannot be opened would
/// pass for missing, and the runtime, which needs descriptors to load code and start threads, reports that it is out of memory.
/// </summary>
internal static class OpenFileLimit
{
    /// <summary>The disk itself, and its ring and doorbell.</summary>
    public const int PerDisk = 3;

    /// <summary>For the code that an open pool has yet to load, and its first clients.</summary>
    public const int PerPool = 64;

    private const int RLIMIT_NOFILE = 7;
    private const int F_GETFD = 1;

    /// <summary>Enough for the largest pool with all its clients.</summary>
    private const int Ample = 4096;

    /// <summary>The runtime takes a few at a time, and gives them back when it fails.</summary>
    private const int Margin = 12;

    /// <summary>Raises the limit if it is low, as far as this process may.</summary>
    /// <exception cref="MotleyException">There is still no room for so many more descriptors.</exception>
    public static void Require(int descriptors)
    {
        if (!Libc.IsSupported || Libc.GetLimit(RLIMIT_NOFILE, out var limit) != 0 || limit.Soft >= Ample)
        {
            return;
        }

        // Only a privileged process can raise the hard limit.
        if (Libc.SetLimit(RLIMIT_NOFILE, new Libc.ResourceLimit(Ample, Math.Max(limit.Hard, Ample))) != 0)
        {
            _ = Libc.SetLimit(RLIMIT_NOFILE, limit with { Soft = limit.Hard });
            if (Shortage(descriptors) is { } shortage)
            {
                throw new MotleyException(MotleyError.Unavailable, shortage);
            }
        }
    }

    /// <summary>What to tell the user if there is no room for so many more descriptors, or null. It needs none itself.</summary>
    public static string? Shortage(int descriptors)
    {
        if (!Libc.IsSupported || Libc.GetLimit(RLIMIT_NOFILE, out var limit) != 0 || limit.Soft >= Ample)
        {
            return null;
        }

        var free = 0;
        for (var descriptor = 0; descriptor < (int)limit.Soft; descriptor++)
        {
            free += Libc.Fcntl(descriptor, F_GETFD) < 0 ? 1 : 0;
        }

        return free >= descriptors + Margin ? null
            : $"This process may have only {limit.Soft} open files, which is too few. Everything that was flushed is safe. " +
                $"Raise the limit with 'ulimit -n {Ample}', or with LimitNOFILE={Ample} under systemd, and try again.";
    }
}
