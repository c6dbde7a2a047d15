using System.Text.Json;
using System.Text.Json.Serialization;
using Motley.Disks.Linux;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>The host's note of one pool: <c>pools/NAME.json</c> in Motley's home.</summary>
internal sealed class NoteFile : INoteKeeper
{
    private const string Suffix = ".json";
    private const int LongestBytes = 16 << 20;

    private readonly string _name;
    private readonly string _path;

    public NoteFile(string home, string name)
    {
        Motley.Names.Check(name, "pool");
        (_name, _path) = (name, Path.Combine(FolderIn(home), name + Suffix));
    }

    /// <summary>When this host first opened a pool of this name. The lock's file is made then, and never written.</summary>
    public DateTimeOffset KnownSince => File.GetLastWriteTimeUtc(LockPath);

    private string LockPath => Path.ChangeExtension(_path, "lock");

    public bool Exists => File.Exists(_path);

    private string Folder => Path.GetDirectoryName(_path)!;

    public static IReadOnlyList<string> Names(string home) => Guarded(home, () => Directory.Exists(FolderIn(home))
        ? Directory.GetFiles(FolderIn(home), "*" + Suffix).Select(path => Path.GetFileName(path)[..^Suffix.Length])
            .Where(Motley.Names.IsValid).Order(StringComparer.Ordinal).ToList()
        : []);

    /// <summary>Keeps other processes from opening, creating or destroying a pool of this name.</summary>
    public LockFile Lock() => Guarded(Folder, () =>
    {
        Directory.CreateDirectory(Path.GetDirectoryName(Folder)!, LockFile.OwnerOnlyFolder);
        Directory.CreateDirectory(Folder, LockFile.OwnerOnlyFolder);
        return LockFile.TryTake(LockPath);
    }) ?? throw new MotleyException(
        MotleyError.Busy, $"Pool '{_name}' is in use: it is being served, or another program has it open. Stop that first.");

    public PoolNote Load() => Read() switch
    {
        ({ } note, _) => note,
        (_, { } damage) => throw new MotleyException(
            MotleyError.NotFound,
            $"The note {_path} is damaged: {damage}. The pool's data is on its disks and is safe. " +
            "To forget the pool, delete the note. To make a new one: motley import DIR|DISK..."),
        _ => throw new MotleyException(
            MotleyError.NotFound,
            $"This host knows no pool '{_name}'. To see its pools: motley list. " +
            "To find one on its disks: motley import DIR|DISK..."),
    };

    /// <summary>Returns null if there is no note, or it is damaged.</summary>
    public PoolNote? TryLoad() => Read().Note;

    public void Save(PoolNote note) => Guarded(_path, () =>
    {
        var draft = Path.ChangeExtension(_path, "new");
        using (var file = File.Create(draft))
        {
            JsonSerializer.Serialize(file, note, NoteJson.Default.PoolNote);
            file.Flush(flushToDisk: true);
        }

        File.Move(draft, _path, overwrite: true);
        return FlushFolder();
    });

    public void Delete() => Guarded(_path, () =>
    {
        File.Delete(_path);
        return FlushFolder();
    });

    private static string FolderIn(string home) => Path.Combine(Path.GetFullPath(home), "pools");

    private static bool HasFullPath(NotedDisk disk) =>
        disk is { Path: var path } && (path.StartsWith('/') || DiskOpener.IsUri(path)) && !path.Contains('\0');

    private static T Guarded<T>(string path, Func<T> access)
    {
        try
        {
            return access();
        }
        catch (Exception error) when (error is UnauthorizedAccessException or (IOException and not MotleyException))
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"Motley cannot keep its notes in {path}: {error.Message} Mend that, or set MOTLEY_HOME.");
        }
    }

    /// <summary>The note, or what is wrong with it, or neither if there is none.</summary>
    private (PoolNote? Note, string? Damage) Read() => Guarded<(PoolNote?, string?)>(_path, () =>
    {
        try
        {
            return new FileInfo(_path).Length > LongestBytes
                ? (null, "it is far too long")
                : NoteReader.Parse(File.ReadAllText(_path)) switch
                {
                    var note when note.Name != _name => (null, $"it describes a pool named '{note.Name}'"),
                    var note when !note.Disks.All(HasFullPath) => (null, "it lists a disk without a full path"),
                    var note => (note, null),
                };
        }
        catch (JsonException failure)
        {
            return (null, $"a value is missing or malformed at line {failure.LineNumber + 1}, near {failure.Path}");
        }
        catch (IOException failure) when (failure is FileNotFoundException or DirectoryNotFoundException)
        {
            return (null, null);
        }
    });

    private bool FlushFolder()
    {
        using var folder = Libc.TryOpen(Folder, Libc.O_RDONLY | Libc.O_CLOEXEC);
        return folder is not null && Libc.Fsync(folder) == 0
            ? true
            : throw new IOException($"It cannot be flushed ({Libc.LastError}).");
    }
}

[JsonSourceGenerationOptions(JsonSerializerDefaults.Web, WriteIndented = true)]
[JsonSerializable(typeof(PoolNote))]
internal sealed partial class NoteJson : JsonSerializerContext;
