using Motley.Hosting;
using Motley.Nbd.Dialing;
using Motley.Primitives;

namespace Motley.Cli.Output;

/// <summary>Tells whether losing one host or enclosure would cost more than losing one disk.</summary>
internal static class DomainSummary
{
    public static IEnumerable<string> Tell(PoolStatus pool) => pool.Problem is null ? [.. Crowding(pool), .. SharedHosts(pool)] : [];

    private static IEnumerable<string> Crowding(PoolStatus pool)
    {
        var crowded = pool.Volumes.Where(volume => volume.DomainFailuresTolerated < volume.FailuresTolerated).ToList();
        foreach (var volume in crowded)
        {
            yield return volume.DomainFailuresTolerated == 0
                ? $"Volume {volume.Name} would not survive the loss of a whole failure domain."
                : $"Volume {volume.Name} can lose only {Prose.Count(volume.DomainFailuresTolerated, "whole failure domain")}.";
        }

        if (crowded is [] && pool.Disks.Any(disk => disk.Domain is not null) && pool.Volumes.Any(volume => volume.FailuresTolerated > 0))
        {
            yield return "Losing a whole failure domain counts as losing one disk.";
        }

        if (crowded.Count > 0)
        {
            yield return $"To give each part of a group a domain of its own: motley balance {pool.Name}";
        }
    }

    private static IEnumerable<string> SharedHosts(PoolStatus pool) => pool.Disks
        .Where(disk => disk is { Domain: null, IsRetired: false, ReplacedBy: null })
        .GroupBy(disk => HostOf(disk.Path))
        .Where(host => host.Key is not null && host.Count() > 1)
        .Select(host => $"{host.Count()} disks are on {host.Key} and have no failure domain, though they would be lost together. " +
            $"For each: motley disk set {pool.Name} DISK --domain {(Names.IsValid(host.Key!) ? host.Key : "NAME")}");

    private static string? HostOf(string path)
    {
        try
        {
            return DiskOpener.IsUri(path) ? NbdUri.Parse(path).Host : null;
        }
        catch (MotleyException)
        {
            // A host record can be edited, and the disk is then reported as missing.
            return null;
        }
    }
}
