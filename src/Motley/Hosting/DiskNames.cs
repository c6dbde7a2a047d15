namespace Motley.Hosting;

/// <summary>Tells which of a pool's disks a user means.</summary>
internal static class DiskNames
{
    /// <summary>
    /// A name is an id or its first eight digits, the path or URI where the disk was last seen, that file's name, or another way to it.
    /// </summary>
    /// <param name="pool">The pool.</param>
    /// <param name="name">What the user typed.</param>
    /// <param name="folder">Where they typed it.</param>
    /// <param name="prefersAway">Which to take if a new disk has the path of one that it is replacing.</param>
    /// <param name="opener">Tells whether two names are of one disk.</param>
    public static Guid Find(PoolStatus pool, string name, string folder, bool prefersAway, DiskOpener opener)
    {
        var isUri = DiskOpener.IsUri(name);
        var path = isUri ? name : name.Length == 0 || name.Contains('\0') ? "" : Path.GetFullPath(name, folder);
        Func<DiskStatus, bool>[] ways =
        [
            disk => disk.Path == path,
            disk => name.Length >= 8 && disk.Id.ToString().StartsWith(name, StringComparison.OrdinalIgnoreCase),
            disk => (isUri || !IsAway(disk)) && IdentityOf(path, opener)?.Equals(IdentityOf(disk.Path, opener)) == true,
            disk => Path.GetFileName(disk.Path) == name,
        ];
        var found = ways.Select(way => pool.Disks.Where(way).ToList()).FirstOrDefault(disks => disks.Count > 0) ?? [];
        found = found.Count > 1 && found.TrueForAll(disk => disk.Path == path) ? found.FindAll(disk => IsAway(disk) == prefersAway) : found;
        return found is [var only] ? only.Id : throw new MotleyException(
            MotleyError.NotFound,
            $"Pool '{pool.Name}' has no single disk called '{name}'. Nothing was changed. Name one by its path or its id: " +
            $"{string.Join(", ", pool.Disks.Take(20).Select(disk => $"{disk.Path} ({disk.Id.ToString()[..8]})"))}.");
    }

    private static bool IsAway(DiskStatus disk) => disk.State is DiskState.Missing or DiskState.Failed;

    private static object? IdentityOf(string path, DiskOpener opener)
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
