using System.ComponentModel;
using System.Diagnostics;
using Motley.Cli.Control;

namespace Motley.Cli.Attaching;

/// <summary>
/// The file systems on some attached volumes, frozen until disposal. Linux keeps a file system frozen after the process that froze it
/// has died. So each is frozen by a child that ignores signals, and thaws it when its standard input closes, as that does however
/// this process ends.
/// </summary>
internal sealed class FrozenFileSystems : IAsyncDisposable
{
    /// <summary>
    /// The folder is opened once and checked to be the mount that was meant. After an unmount its path would lead to another file
    /// system, which might hold the pool's own disks.
    /// </summary>
    private const string Guard = """
        trap '' HUP INT QUIT PIPE TERM TSTP; exec 2>&1 3<"$1"
        grep -q "^mnt_id:[[:space:]]*$2$" /proc/self/fdinfo/3 || { echo "it is no longer the file system at that path"; exit 1; }
        "$0" --freeze /proc/self/fd/3 || exit 1
        echo frozen; read -r _
        exec "$0" --unfreeze /proc/self/fd/3
        """;

    private readonly Stack<(Process Guard, string Folder)> _frozen = [];
    private readonly List<string> _warnings = [];

    /// <summary>What could not be frozen, and after disposal, what could not be thawed.</summary>
    public IReadOnlyList<string> Warnings => _warnings;

    public static async Task<FrozenFileSystems> OnAsync(RunFiles files, IEnumerable<string> volumes)
    {
        var frozen = new FrozenFileSystems();
        try
        {
            foreach (var volume in volumes)
            {
                await frozen.FreezeAsync(files, volume);
            }

            return frozen;
        }
        catch
        {
            await frozen.DisposeAsync();
            throw;
        }
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var (guard, _) in _frozen)
        {
            guard.StandardInput.Close();
        }

        while (_frozen.TryPop(out var entry))
        {
            using var guard = entry.Guard;
            var said = await guard.StandardOutput.ReadToEndAsync();
            await guard.WaitForExitAsync();
            if (guard.ExitCode != 0)
            {
                _warnings.Add($"{entry.Folder} may still be frozen ({Reason(said)}). To thaw it: fsfreeze --unfreeze {entry.Folder}");
            }
        }
    }

    /// <summary>The end of a line such as "fsfreeze: PATH: freeze failed: Operation not permitted".</summary>
    private static string Reason(string? said) => said?.Trim().Split(": ")[^1] is { Length: > 0 } reason ? reason : "fsfreeze was killed";

    private async Task FreezeAsync(RunFiles files, string volume)
    {
        try
        {
            var mounts = new Attacher(Machine.Local, files, volume, _warnings.Add).FindDevice() is { } device ? MountPoint.On(device) : [];
            foreach (var mount in mounts.OrderByDescending(mount => Directory.Exists(mount.Folder)).DistinctBy(mount => mount.FileSystem))
            {
                if (await TryFreezeAsync(mount) is { } reason)
                {
                    Warn($"Its file system at {mount.Folder} could not be frozen ({reason}).");
                }
            }
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or Win32Exception)
        {
            Warn($"It could not be frozen: {failure.Message}");
        }

        void Warn(string why) => _warnings.Add(
            $"The snapshot of {volume} is only crash-consistent, as after a power cut. {why} Freezing needs a server that runs as root.");
    }

    /// <summary>Returns why it is not frozen, or null.</summary>
    private async Task<string?> TryFreezeAsync(MountPoint mount)
    {
        var fsfreeze = Machine.Local.Require("fsfreeze", package: "util-linux");
        var guard = Process.Start(new ProcessStartInfo("/bin/sh", ["-c", Guard, fsfreeze, mount.Folder, mount.Id])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            Environment = { ["LC_ALL"] = "C" },
        })!;
        var said = await guard.StandardOutput.ReadLineAsync();
        if (said == "frozen")
        {
            _frozen.Push((guard, mount.Folder));
            return null;
        }

        guard.StandardInput.Close();
        guard.Dispose();

        // Someone else has frozen it, and it is theirs to thaw.
        return Reason(said) is not "Device or resource busy" and var reason ? reason : null;
    }
}
