namespace Motley.Cli.Demo;

/// <summary>The demo's temporary folder, which holds its disks and its home, and is removed on disposal.</summary>
internal sealed class DemoFolder : IDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("motley-demo-");

    public string Folder => _folder.FullName;

    public PoolOptions Options => new() { Home = Path.Combine(Folder, "home") };

    public string AddDisk(string name, long sizeBytes)
    {
        using var file = File.Create(Path.Combine(Folder, name));
        file.SetLength(sizeBytes);
        return file.Name;
    }

    public void Dispose() => _folder.Delete(recursive: true);
}
