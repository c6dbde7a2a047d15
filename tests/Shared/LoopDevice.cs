namespace Motley.Testing;

/// <summary>A block device over a file, detached on disposal. Making one skips the test unless it runs as root.</summary>
internal sealed class LoopDevice : IDisposable
{
    /// <summary>Attaches the file. The options go to losetup, for example <c>--read-only</c>.</summary>
    public LoopDevice(string backingFile, int sectorBytes = 512, params string[] options)
    {
        Assert.SkipUnless(Environment.IsPrivilegedProcess, "Only root can attach a loop device.");
        Assert.SkipUnless(File.Exists("/dev/loop-control"), "This machine offers no loop devices.");
        Path = Tool.Run("losetup", ["--find", "--show", "--sector-size", $"{sectorBytes}", .. options, backingFile]);
    }

    public string Path { get; }

    /// <summary>
    /// Tells the kernel of a partition, without writing a table, and returns its path. The device must have been attached with
    /// <c>--partscan</c>, which makes the kernel forget its partitions when it is detached.
    /// </summary>
    public string AddPartition(int number, long offsetBytes, long lengthBytes)
    {
        Tool.Run("addpart", Path, $"{number}", $"{offsetBytes / 512}", $"{lengthBytes / 512}");
        return $"{Path}p{number}";
    }

    public void Dispose() => Tool.Run("losetup", "--detach", Path);
}
