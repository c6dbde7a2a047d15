using Motley.Devices.Linux;

namespace Motley.Cli.Control;

/// <summary>Whichever process has a pool's turn, as far as /proc shows it. One that is hidden from this process seems idle.</summary>
internal sealed class TurnHolder(string turnFile)
{
    /// <summary>Where the fields of proc_pid_stat(5) lie after the second, which is a name and may hold any character.</summary>
    private const int State = 0, UserTime = 11, SystemTime = 12;

    private string? _lastTimes;

    /// <summary>Whether it is waiting for a processor, or has had one since this was last asked.</summary>
    public bool HasWorked()
    {
        if (FindFolder() is not { } folder || StatOf(folder) is not { Length: > SystemTime } stat)
        {
            return false;
        }

        (var before, _lastTimes) = (_lastTimes, $"{folder} {stat[UserTime]} {stat[SystemTime]}");
        return (before is not null && before != _lastTimes)
            || KernelFiles.Folders($"{folder}/task").Any(thread => StatOf(thread)[State] == "R");
    }

    private static string[] StatOf(string folder) => KernelFiles.Text($"{folder}/stat").Split(") ")[^1].Split(' ');

    /// <summary>Goes by the inode alone, because btrfs and overlayfs give other device numbers there than to statx.</summary>
    private string? FindFolder()
    {
        var inode = $":{FileStatus.Of(turnFile)?.Inode}";
        foreach (var fields in KernelFiles.Table("/proc/locks"))
        {
            if (fields is [_, "FLOCK", _, "WRITE", var process, var file, ..] && file.EndsWith(inode, StringComparison.Ordinal))
            {
                return $"/proc/{process}";
            }
        }

        return null;
    }
}
