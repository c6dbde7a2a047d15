using Motley.Disks;
using Motley.Disks.Linux;
using Motley.Format;

namespace Motley.Hosting;

/// <summary>Claims disks that are about to be overwritten, and makes sure that nobody needs what is on them.</summary>
internal static class NewDisks
{
    /// <param name="paths">The disks.</param>
    /// <param name="force">Allows disks that hold data. A disk that is in use is never allowed.</param>
    /// <param name="holdings">Receives the disks. Those that it has already are in use.</param>
    public static async Task<List<IDisk>> ClaimAsync(string[] paths, bool force, Holdings holdings)
    {
        if (paths.Length is 0 or > PoolGeometry.MostDisks)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument, $"A pool has from 1 to {PoolGeometry.MostDisks} disks, not {paths.Length}.");
        }

        CheckDistinct(paths, holdings.Disks);
        List<string> occupied = [];
        List<IDisk> disks = [];
        foreach (var path in paths)
        {
            var disk = holdings.Open(path, DiskAccess.Exclusive);
            disks.Add(disk);
            var label = await Label.ReadAsync(disk);
            var held = label is { Contents: null or { IsDestroyed: false } }
                ? $"a disk of pool '{label.PoolName}'"
                : Signatures.Find(path);
            occupied.AddRange(held is null ? [] : [$"{path} holds {held}."]);
        }

        if (occupied.Count > 0 && !force)
        {
            throw new MotleyException(
                MotleyError.Refused, $"{string.Join(' ', occupied)} Nothing was changed. To destroy what is there, add --force.");
        }

        return disks;
    }

    private static void CheckDistinct(string[] added, IReadOnlyList<FileDisk> held)
    {
        string[] paths = [.. held.Select(disk => disk.Path), .. added];
        Footprint[] prints = [.. held.Select(disk => disk.Identity).Concat(added.Select(FileDisk.Identify)).Select(Footprint.Of)];
        for (var later = held.Count; later < paths.Length; later++)
        {
            if (Array.FindIndex(prints, 0, later, prints[later].Overlaps) is >= 0 and var earlier)
            {
                throw new MotleyException(
                    MotleyError.InvalidArgument,
                    $"{paths[earlier]} and {paths[later]} are the same disk, or one lies on the other. Nothing was changed. " +
                    (earlier < held.Count ? "That one is in the pool already." : "Name each disk once."));
            }
        }
    }
}
