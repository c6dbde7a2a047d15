using Motley.Membership;

namespace Motley.Hosting;

/// <summary>
/// Tells which of a pool's disks a user means. A name is an id or its first eight digits, a serial number, the path or URI where the disk
/// was last seen, that file's name, or another way to it. A path that one disk had and another has now is never guessed at.
/// </summary>
/// <param name="pool">The pool.</param>
/// <param name="name">What the user typed.</param>
/// <param name="folder">Where they typed it.</param>
/// <param name="opener">Tells whether two names are of one disk.</param>
internal sealed class DiskNameResolver(PoolStatus pool, string name, string folder, DiskOpener opener)
{
    private readonly string _path =
        DiskOpener.IsUri(name) ? name : name.Length == 0 || name.Contains('\0') ? "" : Path.GetFullPath(name, folder);

    /// <summary>The disk in service that the name leads to at this moment, if any.</summary>
    public DiskStatus? InService => pool.Disks.FirstOrDefault(disk => !IsAway(disk) && LeadsTo(disk.Path));

    /// <summary>The disks that have left the pool and had this name, the last first.</summary>
    public IEnumerable<FormerDisk> Former => pool.FormerDisks.Reverse().Where(disk =>
        disk.Path == _path || IsIdOf(disk.Id) || disk.Serial == name || Path.GetFileName(disk.Path) == name || LeadsTo(disk.Path));

    /// <param name="prefersAway">Which to take if a new disk has the path of the one that it is replacing.</param>
    public DiskStatus Find(bool prefersAway) => Matches() switch
    {
        [var only] => only,
        [var old, var fresh] when IsAway(old) && old.ReplacedBy == fresh.Id && old.Path == fresh.Path => prefersAway ? old : fresh,
        var several when several.Find(IsAway) is { } away && several.Find(disk => !IsAway(disk)) is { } present =>
            throw HasPassedOn($"disk {away.Name}, which is out of service", present),
        _ => throw new MotleyException(
            MotleyError.NotFound,
            $"Pool '{pool.Name}' has no single disk called '{name}'. Nothing was changed. Name one by its id: " +
            $"{string.Join(", ", pool.Disks.Take(20).Select(disk => disk.Name))}."),
    };

    /// <summary>Whether it is the name of a disk that has left the pool, and of none that is in it.</summary>
    public bool HasLeft() => (Former.FirstOrDefault(), Matches()) switch
    {
        (null, _) => false,
        (_, []) => true,
        ({ } former, [var present]) when former.Path == present.Path && former.Successor != present.Id && !present.IsNamedByPath =>
            throw HasPassedOn($"disk {DiskName.Shorten(former.Id)}, which has left the pool", present),
        _ => false,
    };

    /// <summary>The disks that it could be the name of.</summary>
    public List<DiskStatus> Matches()
    {
        Func<DiskStatus, bool>[] ways =
        [
            disk => disk.Path == _path || ((DiskOpener.IsUri(name) || !IsAway(disk)) && LeadsTo(disk.Path)),
            disk => IsIdOf(disk.Id),
            disk => disk.Serial == name,
            disk => Path.GetFileName(disk.Path) == name,
        ];
        return ways.Select(way => pool.Disks.Where(way).ToList()).FirstOrDefault(disks => disks.Count > 0) ?? [];
    }

    private static bool IsAway(DiskStatus disk) => disk.State is DiskState.Missing or DiskState.Failed;

    private MotleyException HasPassedOn(string before, DiskStatus now) => new(
        MotleyError.Refused,
        $"'{name}' used to be {before}, and is now disk {now.Name}. Nothing was changed. Name the one that you mean by its id.");

    private bool IsIdOf(Guid id) => name.Length >= 8 && id.ToString().StartsWith(name, StringComparison.OrdinalIgnoreCase);

    private bool LeadsTo(string path) => IdentityOf(_path)?.Equals(IdentityOf(path)) == true;

    private object? IdentityOf(string path)
    {
        try
        {
            return opener.Identify(path);
        }
        catch (MotleyException)
        {
            return null;
        }
    }
}
