using Motley.Devices;
using Motley.Devices.Linux;

namespace Motley.Membership;

/// <summary>What the host knows of a pool's disks beyond their records, so that each can be named even when it is away.</summary>
internal sealed class DiskNameTable
{
    private const int MostFormerDisks = 16;

    private readonly Dictionary<Guid, ModelAndSerial> _drives = [];
    private readonly Dictionary<string, Guid> _lastSeenAt = [];
    private readonly List<FormerDisk> _formerDisks = [];

    public IReadOnlyList<FormerDisk> FormerDisks => [.. _formerDisks];

    /// <summary>The names of a host record's disks, in its order.</summary>
    public static IEnumerable<DiskName> In(HostRecord hostRecord)
    {
        var names = new DiskNameTable();
        names.Recall(hostRecord);
        return hostRecord.Disks.Select(disk => names.Of(disk.Id, disk.Path, disk.Inode));
    }

    /// <summary>Starts from what the host record remembers.</summary>
    public void Recall(HostRecord? hostRecord)
    {
        _formerDisks.Clear();
        _formerDisks.AddRange(hostRecord?.FormerDisks ?? []);
        foreach (var disk in (hostRecord?.Disks ?? []).OrderBy(disk => disk.InService))
        {
            NoteSeen(disk.Id, disk.Path, new ModelAndSerial(disk.Model, disk.Serial));
        }
    }

    public void NoteSeen(Guid disk, string path, ModelAndSerial drive) => (_lastSeenAt[path], _drives[disk]) = (disk, drive);

    /// <summary>A path that the user has given to a new disk no longer stands for one that has left.</summary>
    public void NoteJoining(string path) => _formerDisks.RemoveAll(former => former.Path == path);

    public void NoteLeaving(DiskRecord disk, Guid? successor)
    {
        _formerDisks.Add(new FormerDisk(disk.Id, disk.Path, Of(disk).Drive.Serial, successor));
        _formerDisks.RemoveRange(0, Math.Max(0, _formerDisks.Count - MostFormerDisks));
    }

    public DiskName Of(DiskRecord disk) => Of(disk.Id, disk.Path, disk.Inode);

    /// <summary>The name of the disk that has this source.</summary>
    public DiskName Of(IDisk source) => Of(_lastSeenAt.GetValueOrDefault(source.Path), source.Path, source.Inode);

    private DiskName Of(Guid id, string path, ulong inode) => new(
        id, path, _drives.GetValueOrDefault(id), DiskName.IsLasting(path, inode) && _lastSeenAt.GetValueOrDefault(path, id) == id);
}
