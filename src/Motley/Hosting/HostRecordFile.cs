using System.Text.Json;
using Motley.Devices.Linux;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>
/// The host record of one pool: <c>pools/NAME.json</c> in Motley's home, or <c>pools/NAME.void</c> while it is void. Its calls block.
/// </summary>
internal sealed class HostRecordFile
{
    private const string Suffix = ".json";
    private const string VoidSuffix = ".void";
    private const int LongestBytes = 16 << 20;

    private readonly string _name;
    private readonly string _path;

    public HostRecordFile(string home, string name)
    {
        Primitives.Names.Check(name, "pool");
        (_name, _path) = (name, Path.Combine(FolderIn(home), name + Suffix));
    }

    /// <summary>When this host first opened a pool of this name. The lock's file is made then, and never written.</summary>
    public DateTimeOffset KnownSince => File.GetLastWriteTimeUtc(LockPath);

    private string LockPath => Path.ChangeExtension(_path, "lock");

    private string VoidPath => Path.ChangeExtension(_path, VoidSuffix);

    public bool Exists => File.Exists(_path) || File.Exists(VoidPath);

    /// <summary>The file that holds the host record, or would.</summary>
    public string Location => !File.Exists(_path) && File.Exists(VoidPath) ? VoidPath : _path;

    private string Folder => Path.GetDirectoryName(_path)!;

    public static IReadOnlyList<string> Names(string home) => Guarded(home, () => Directory.Exists(FolderIn(home))
        ? Directory.GetFiles(FolderIn(home)).Where(path => Path.GetExtension(path) is Suffix or VoidSuffix)
            .Select(path => Path.GetFileNameWithoutExtension(path)).Where(Primitives.Names.IsValid).Distinct()
            .Order(StringComparer.Ordinal).ToList()
        : []);

    /// <summary>Keeps other processes from opening, creating or destroying a pool of this name.</summary>
    public LockFile Lock() => Guarded(Folder, () =>
    {
        Directory.CreateDirectory(Path.GetDirectoryName(Folder)!, LockFile.OwnerOnlyFolder);
        Directory.CreateDirectory(Folder, LockFile.OwnerOnlyFolder);
        return LockFile.TryTake(LockPath);
    }) ?? throw new MotleyException(
        MotleyError.Busy, $"Pool '{_name}' is in use: it is being served, or another program has it open. Stop that first.");

    public HostRecord Load() => Read() switch
    {
        ({ } hostRecord, _) => hostRecord,
        (_, { } damage) => throw new MotleyException(
            MotleyError.NotFound,
            $"The host record {Location} is damaged: {damage}. The pool's data is on its disks and is safe. " +
            "To forget the pool, delete the host record. To make a new one: motley import DIR|DISK..."),
        _ => throw new MotleyException(
            MotleyError.NotFound,
            $"This host knows no pool '{_name}'. To see its pools: motley list. " +
            "To find one on its disks: motley import DIR|DISK..."),
    };

    /// <summary>Returns null if there is no host record, or it is damaged.</summary>
    public HostRecord? TryLoad() => Read().Note;

    public void Save(HostRecord hostRecord) => Guarded(_path, () =>
    {
        var json = HostRecordEncoder.Encode(hostRecord);
        try
        {
            Replace(json);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException && File.Exists(_path))
        {
            Overwrite(json);
        }

        return FlushFolder();
    });

    /// <summary>A file system that copies on write cannot overwrite a file when it is full, but it can still rename one.</summary>
    public void Void() => Guarded(_path, () =>
    {
        if (File.Exists(_path))
        {
            File.Move(_path, VoidPath, overwrite: true);
        }

        return FlushFolder();
    });

    public void Delete() => Guarded(_path, () =>
    {
        File.Delete(VoidPath);
        File.Delete(_path);
        return FlushFolder();
    });

    private static string FolderIn(string home) => Path.Combine(Path.GetFullPath(home), "pools");

    private static bool HasFullPath(RecordedDisk disk) =>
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
                $"Motley cannot keep its host records in {path}: {error.Message} Mend that, or set MOTLEY_HOME.");
        }
    }

    private void Replace(byte[] json)
    {
        var draft = Path.ChangeExtension(_path, "new");
        using (var file = File.OpenHandle(draft, FileMode.Create, FileAccess.Write))
        {
            RandomAccess.Write(file, json, 0);
            RandomAccess.FlushToDisk(file);
        }

        File.Move(draft, _path, overwrite: true);
        File.Delete(VoidPath);
    }

    /// <summary>
    /// Needs no new block or inode. A power cut can leave a damaged host record, which opens nothing, or a mixture of the two, which is as
    /// good as either: nothing is written under the new membership until this has returned.
    /// </summary>
    private void Overwrite(byte[] json)
    {
        using var file = File.OpenHandle(_path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        var oldBytes = (int)Math.Min(RandomAccess.GetLength(file), LongestBytes);
        var padded = new byte[Math.Max(oldBytes, json.Length)];
        Array.Fill(padded, (byte)' ');

        // If the host record has to grow and cannot, that must show while the old one is whole.
        RandomAccess.Write(file, padded.AsSpan(oldBytes), oldBytes);
        json.CopyTo(padded, 0);
        RandomAccess.Write(file, padded, 0);
        RandomAccess.FlushToDisk(file);
    }

    /// <summary>The host record, or what is wrong with it, or neither if there is none.</summary>
    private (HostRecord? Note, string? Damage) Read() => Guarded<(HostRecord?, string?)>(_path, () =>
    {
        try
        {
            var path = Location;
            return new FileInfo(path).Length > LongestBytes
                ? (null, "it is far too long")
                : HostRecordDecoder.Parse(File.ReadAllText(path)) switch
                {
                    var hostRecord when hostRecord.Name != _name => (null, $"it describes a pool named '{hostRecord.Name}'"),
                    var hostRecord when !hostRecord.Disks.All(HasFullPath) => (null, "it lists a disk without a full path"),
                    var hostRecord => (path == VoidPath ? hostRecord.Voided() : hostRecord, null),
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
