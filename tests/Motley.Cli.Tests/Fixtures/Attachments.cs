namespace Motley.Cli.Tests.Fixtures;

/// <summary>Skips a test that cannot attach volumes, and takes away the mounts and devices that it leaves in its rig.</summary>
internal sealed class Attachments : IDisposable
{
    private readonly Rig _rig;

    public Attachments(Rig rig)
    {
        Assert.SkipUnless(Environment.IsPrivilegedProcess && File.Exists("/dev/fuse"), "This needs root and FUSE.");
        _rig = rig;
    }

    public void Dispose()
    {
        var mounts = Tool.Run("findmnt", "--list", "--noheadings", "--output", "TARGET").Split('\n');
        foreach (var mount in mounts.Where(mount => mount.StartsWith(_rig.Folder.Path, StringComparison.Ordinal)))
        {
            Tool.Run("umount", mount);
        }

        foreach (var record in Directory.GetFiles(_rig.Folder.Path, "*.device", SearchOption.AllDirectories))
        {
            _rig.Run(["detach", .. Path.GetFileNameWithoutExtension(record).Split('@', 2)]);
        }
    }
}
