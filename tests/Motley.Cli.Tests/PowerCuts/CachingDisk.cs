namespace Motley.Cli.Tests.PowerCuts;

/// <summary>
/// A disk with a write cache that a power cut empties, which Motley takes for an ordinary file with direct I/O.
/// <code>
///   Path --link--> a file of nbdfuse --> nbdkit's cache filter --only on a flush--> Platter
/// </code>
/// </summary>
internal sealed class CachingDisk(Rig rig, string name, long sizeBytes) : IDisposable
{
    private Running _cache;
    private Running _mount;

    /// <summary>The name under which the pool knows it.</summary>
    public string Path => rig.Folder[$"disks/{name}"];

    /// <summary>The file that holds what has been flushed.</summary>
    public string Platter { get; } = rig.Folder.SparseFile($"{name}.platter", sizeBytes);

    public int CacheProcess => _cache.Id;

    private string MountPoint => rig.Folder[$"{name}.mount"];

    public void PowerOn()
    {
        var (socket, cacheReady, mountReady) = (rig.Folder[$"{name}.sock"], rig.Folder[$"{name}.1.pid"], rig.Folder[$"{name}.2.pid"]);
        Array.ForEach([socket, cacheReady, mountReady], File.Delete);
        var file = $"{Directory.CreateDirectory(MountPoint).FullName}/disk";

        // With more threads, nbdkit 1.32 can abort when its client is killed.
        _cache = rig.Launch(
            $"TMPDIR={rig.Folder.Path}", "nbdkit", "--foreground", "--threads=1", $"--unix={socket}", $"--pidfile={cacheReady}",
            "--filter=cache", "file", Platter, "cache=writeback");
        Eventually.Holds(() => File.Exists(cacheReady) || _cache.HasExited, "nbdkit to start");
        Assert.False(_cache.HasExited, _cache.Errors);

        _mount = rig.Launch("nbdfuse", "--connections=1", $"--pidfile={mountReady}", file, "--unix", socket);
        Eventually.Holds(() => File.Exists(mountReady) || _mount.HasExited, "nbdfuse to start");
        if (_mount.HasExited)
        {
            var errors = _mount.Finish().Errors;
            Assert.SkipWhen(errors.Contains("fuse: ") || errors.Contains("fusermount"), $"This needs FUSE: {errors}");
            Assert.Fail(errors);
        }

        File.CreateSymbolicLink(Path, file);
    }

    /// <summary>As a drive may at any time.</summary>
    public void WriteCacheOut() => Tool.Run("sync", "--data", Path);

    /// <summary>Whoever has the disk open must not close it first, since nbdfuse takes that for a flush.</summary>
    public void PowerOff()
    {
        _mount?.Kill();
        _cache?.Kill();
        if (_mount is not null)
        {
            Tool.Try("fusermount3", "-u", "-z", MountPoint);
        }

        (_mount, _cache) = (null, null);
        File.Delete(Path);
    }

    public void Dispose() => PowerOff();
}
