namespace Motley.Testing;

/// <summary>A fresh folder, deleted with all that it holds on disposal.</summary>
internal sealed class TempFolder : IDisposable
{
    /// <summary>Makes the folder in <paramref name="parent"/>, or else in the system's temporary folder.</summary>
    public TempFolder(string parent = null)
    {
        var name = $"motley-{Guid.NewGuid().ToString("N")[..12]}";
        Path = Directory.CreateDirectory(System.IO.Path.Combine(parent ?? System.IO.Path.GetTempPath(), name)).FullName;
    }

    public string Path { get; }

    /// <summary>The path of a name in this folder, whether or not it exists.</summary>
    public string this[string name] => System.IO.Path.Combine(Path, name);

    /// <summary>A folder on tmpfs, which needs no root.</summary>
    public static TempFolder InMemory() => new("/dev/shm");

    /// <summary>Makes a file that reads as zeros and takes no room, and returns its path.</summary>
    public string SparseFile(string name, long sizeBytes)
    {
        using var file = File.Create(this[name]);
        file.SetLength(sizeBytes);
        return this[name];
    }

    public void Dispose() => Directory.Delete(Path, recursive: true);
}
