namespace Motley.Benchmarks.Comparing;

/// <summary>What is measured, where, and for how long. The defaults are those of the published figures.</summary>
internal sealed record Settings
{
    public string Folder { get; init; } = "/dev/shm";

    public string Motley { get; init; } = Launcher();

    public int Rounds { get; init; } = 3;

    public int Seconds { get; init; } = 3;

    public int RangeMebibytes { get; init; } = 1024;

    public long RangeBytes => (long)RangeMebibytes << 20;

    public bool IsInMemory => new DriveInfo(Folder).DriveType == DriveType.Ram;

    private static string Launcher()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "Motley.slnx")))
        {
            folder = folder.Parent ?? throw new InvalidOperationException("The benchmark must run from a checkout of Motley.");
        }

        return Path.Combine(folder.FullName, "motley");
    }
}
