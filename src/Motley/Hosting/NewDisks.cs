using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Engine;
using Motley.Format;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Hosting;

/// <summary>Claims disks that are about to be overwritten, and makes sure that nobody needs what is on them.</summary>
internal static class NewDisks
{
    /// <param name="paths">The disks.</param>
    /// <param name="force">Allows disks that hold data. A disk that is in use is never allowed.</param>
    /// <param name="openDisks">Receives the disks. Those that it has already are in use.</param>
    public static async Task<List<IDisk>> ClaimAsync(string[] paths, bool force, OpenDisks openDisks)
    {
        if (paths.Length is 0 or > PoolGeometry.MostDisks)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument, $"A pool has from 1 to {PoolGeometry.MostDisks} disks, not {paths.Length}.");
        }

        openDisks.RequireDescriptors(paths.Length, DiskAccess.Exclusive);
        var held = openDisks.Disks;
        CheckDistinct(paths, held, openDisks.Opener);
        List<IDisk> disks = [.. await Task.WhenAll(paths.Select(path => OpenAsync(path, openDisks)))];
        List<string> occupied = [];
        foreach (var (path, disk) in paths.Zip(disks))
        {
            var label = await Label.ReadAsync(disk);
            var tenant = label is { Contents: null or { IsDestroyed: false } }
                && !await NeverJoinedAsync(disk, openDisks.HostRecords?.Latest)
                ? $"a disk of pool '{label.PoolName}'"
                : await DiskOpener.FindSignaturesAsync(disk, hasLabel: label is not null);
            if (tenant is not null)
            {
                occupied.Add($"{path} holds {tenant}.");
            }
        }

        if (occupied.Count > 0 && !force)
        {
            throw new MotleyException(
                MotleyError.Refused, $"{string.Join(' ', occupied)} Nothing was changed. To destroy what is there, add --force.");
        }

        await ClaimRemoteAsync(disks, held);
        disks.OfType<FileDisk>().ToList().ForEach(disk => disk.ForgetPartitions());
        return disks;
    }

    /// <summary>A command that was cut short can leave the pool's label on a disk that no commit has added.</summary>
    private static async Task<bool> NeverJoinedAsync(IDisk disk, HostRecord? pool) =>
        pool is not null && await ScannedDisk.ReadAsync(disk, pool.Id) is { } found && pool.Disks.All(other => other.Id != found.Id)
        && found.Newest?.Header.Find(found.Id) is null or { ConfirmedGeneration: 0 };

    private static async Task<IDisk> OpenAsync(string path, OpenDisks openDisks)
    {
        try
        {
            return await openDisks.OpenUnclaimedAsync(path, DiskAccess.Exclusive);
        }
        catch (MotleyException failure) when (DiskOpener.IsUri(path))
        {
            throw new MotleyException(failure.Error, $"{failure.Message} Nothing was changed. Mend that, or choose another disk.");
        }
    }

    private static void CheckDistinct(string[] added, IReadOnlyList<IDisk> held, DiskOpener opener)
    {
        string[] paths = [.. held.Select(disk => disk.Path), .. added];
        var places = held.Select(disk => disk is FileDisk file ? file.Identity : opener.Identify(disk.Path))
            .Concat(added.Select(opener.Identify)).Select(place => place is DiskIdentity local ? BackingRange.Of(local) : place).ToArray();
        for (var later = held.Count; later < paths.Length; later++)
        {
            if (Array.FindIndex(places, 0, later, place => Overlap(places[later], place)) is >= 0 and var earlier)
            {
                throw SameDisk(paths[earlier], paths[later], isInPool: earlier < held.Count);
            }
        }

        static bool Overlap(object one, object other) => (one, other) is (BackingRange print, BackingRange otherPrint)
            ? print.Overlaps(otherPrint)
            : one.Equals(other);
    }

    /// <summary>A remote disk can have names that look nothing alike. It gives itself away by showing another's claim.</summary>
    private static async Task ClaimRemoteAsync(List<IDisk> added, IReadOnlyList<IDisk> held)
    {
        // One that has no room for a claim is about to be refused as too small.
        var claiming = Task.WhenAll(added.OfType<LeasedDisk>().Where(disk => disk.SizeBytes >= DiskGeometry.SmallestDiskBytes)
            .Select(disk => disk.ClaimAsync()));
        await claiming.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        var owners = held.Concat(added).OfType<LeasedDisk>().ToDictionary(disk => disk.Token);
        List<IDisk> suspects = owners.Count == 0 ? [] : [.. added, .. held.OfType<FileDisk>()];
        foreach (var (disk, lease) in suspects.Zip(await Task.WhenAll(suspects.Select(ReadClaimAsync))))
        {
            if (lease is not null && owners.TryGetValue(lease.Token, out var owner) && owner != disk)
            {
                var (first, second) = held.Contains(disk) ? (disk, owner) : ((IDisk)owner, disk);
                throw SameDisk(first.Path, second.Path, isInPool: held.Contains(first));
            }
        }

        await claiming;
    }

    private static async Task<Lease?> ReadClaimAsync(IDisk disk)
    {
        try
        {
            return await Lease.ReadAsync(disk).WaitWhileRunningAsync(new Limits().HangAfter);
        }
        catch (TimeoutException)
        {
            throw new MotleyException(MotleyError.Unavailable, $"{disk.Path} does not answer. Nothing was changed. Try again.");
        }
    }

    private static MotleyException SameDisk(string path, string otherPath, bool isInPool) => new(
        MotleyError.InvalidArgument,
        $"{path} and {otherPath} are the same disk, or one lies on the other. Nothing was changed. " +
        (isInPool ? "That one is in the pool already." : "Name each disk once."));
}
