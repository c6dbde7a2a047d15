namespace Motley.Testing;

/// <summary>A file system mounted on a fresh folder until disposal. Making one skips the test unless it runs as root.</summary>
internal sealed class Mount : IDisposable
{
    public Mount(string type, string source, string options = "defaults", string parent = null)
    {
        Assert.SkipUnless(Environment.IsPrivilegedProcess, "Only root can mount a file system.");
        Folder = new TempFolder(parent);
        try
        {
            Tool.Run("mount", "--types", type, "--options", options, source, Folder.Path);
        }
        catch
        {
            Folder.Dispose();
            throw;
        }
    }

    /// <summary>The root of the mounted file system.</summary>
    public TempFolder Folder { get; }

    /// <summary>A file system small enough to fill.</summary>
    public static Mount Tmpfs(long sizeBytes) => new("tmpfs", "tmpfs", $"size={sizeBytes}");

    public void Dispose()
    {
        // A failed test may have left a file open, and a child that another test is starting holds ours until it execs.
        Tool.Run("umount", "--lazy", Folder.Path);
        Folder.Dispose();
    }
}
