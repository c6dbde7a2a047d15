using Motley.Disks;
using Motley.Disks.Linux;

namespace Motley.Membership;

/// <summary>What the host knows of a pool's disks beyond their records, so that each can be named even when it is away.</summary>
internal sealed class MemberNames
{
    private const int MostFormerDisks = 16;

    private readonly Dictionary<Guid, Nameplate> _nameplates = [];
    private readonly Dictionary<string, Guid> _lastSeenAt = [];
    private readonly List<FormerDisk> _formerDisks = [];

    public IReadOnlyList<FormerDisk> FormerDisks => [.. _formerDisks];

    /// <summary>The names of a note's disks, in its order.</summary>
    public static IEnumerable<MemberName> In(PoolNote note)
    {
        var names = new MemberNames();
        names.Recall(note);
        return note.Disks.Select(disk => names.Of(disk.Id, disk.Path, disk.Inode));
    }

    /// <summary>Starts from what the host's note remembers.</summary>
    public void Recall(PoolNote? note)
    {
        _formerDisks.Clear();
        _formerDisks.AddRange(note?.FormerDisks ?? []);
        foreach (var disk in (note?.Disks ?? []).OrderBy(disk => disk.InService))
        {
            NoteSighting(disk.Id, disk.Path, new Nameplate(disk.Model, disk.Serial));
        }
    }

    public void NoteSighting(Guid disk, string path, Nameplate nameplate) => (_lastSeenAt[path], _nameplates[disk]) = (disk, nameplate);

    /// <summary>A path that the user has given to a new disk no longer stands for one that has left.</summary>
    public void NoteJoining(string path) => _formerDisks.RemoveAll(former => former.Path == path);

    public void NoteLeaving(DiskRecord disk, Guid? successor)
    {
        _formerDisks.Add(new FormerDisk(disk.Id, disk.Path, Of(disk).Nameplate.Serial, successor));
        _formerDisks.RemoveRange(0, Math.Max(0, _formerDisks.Count - MostFormerDisks));
    }

    public MemberName Of(DiskRecord disk) => Of(disk.Id, disk.Path, disk.Inode);

    /// <summary>The name of the member that has this source.</summary>
    public MemberName Of(IDisk source) => Of(_lastSeenAt.GetValueOrDefault(source.Path), source.Path, source.Inode);

    private MemberName Of(Guid id, string path, ulong inode) => new(
        id, path, _nameplates.GetValueOrDefault(id), MemberName.IsLasting(path, inode) && _lastSeenAt.GetValueOrDefault(path, id) == id);
}
