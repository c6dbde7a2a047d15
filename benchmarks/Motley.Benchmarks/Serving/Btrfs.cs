using Motley.Benchmarks.Comparing;

namespace Motley.Benchmarks.Serving;

/// <summary>A file on btrfs raid6 over six loop devices. fio drives it with direct I/O, so it pays for no socket.</summary>
internal sealed class Btrfs(Settings settings) : IDisposable
{
    private const long DiskBytes = 8L << 30;

    private readonly Programs _programs = new(settings);
    private readonly List<string> _loops = [];
    private bool _isMounted;

    private string MountPoint => _programs["mnt"];

    /// <summary>Makes the file system, mounts it, and writes the file.</summary>
    public Fio Start()
    {
        if (!Environment.IsPrivilegedProcess)
        {
            throw new NotMeasuredException("Only root can make loop devices and mount them.");
        }

        // btrfs never writes in place, so in time it touches several times the size of the file.
        _programs.RequireRoom(4 * settings.RangeBytes);
        var direct = $"--direct-io={(settings.IsInMemory ? "off" : "on")}";
        foreach (var disk in _programs.SparseDisks(6, Math.Max(DiskBytes, 8 * settings.RangeBytes)))
        {
            _loops.Add(_programs.Run("losetup", "--find", "--show", direct, disk).Trim());
        }

        // The btrfs manual advises against raid6 for metadata, and three copies survive as much.
        _programs.Run("mkfs.btrfs", ["--quiet", "--data", "raid6", "--metadata", "raid1c3", .. _loops]);
        Directory.CreateDirectory(MountPoint);
        _programs.Run("mount", "-t", "btrfs", "-o", string.Join(',', _loops.Select(loop => $"device={loop}")), _loops[0], MountPoint);
        _isMounted = true;

        var fio = new Fio(
            _programs, $"--filename={MountPoint}/data", $"--size={settings.RangeBytes}",
            "--ioengine=libaio", "--direct=1", "--fallocate=none");
        fio.Fill();
        return fio;
    }

    public long UsedBytes => new DriveInfo(MountPoint) is var drive ? drive.TotalSize - drive.TotalFreeSpace : 0;

    public void TakeSnapshot() => _programs.Run("btrfs", "subvolume", "snapshot", "-r", MountPoint, $"{MountPoint}/snapshot");

    public void Dispose()
    {
        if (_isMounted)
        {
            _programs.RunRegardless("umount", MountPoint);
        }

        _loops.ForEach(loop => _programs.RunRegardless("losetup", "--detach", loop));
        _programs.Dispose();
    }
}
