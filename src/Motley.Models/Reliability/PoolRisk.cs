namespace Motley.Models.Reliability;

/// <summary>What is assumed of a pool's life where nothing better is known.</summary>
internal static class PoolRisk
{
    /// <summary>About 1.5% a year. Makers' figures are far kinder than what large fleets report.</summary>
    public const double MttfHours = 600_000;

    public const double UnreadablePerBit = 1e-15;

    /// <summary>From a failure until somebody has put in a new disk.</summary>
    public const double HoursToReact = 24;

    public const double HoursPerYear = 8766;

    /// <summary>For groups of one width that are spread over all the disks.</summary>
    /// <param name="disks">How many there are.</param>
    /// <param name="width">The members of a group.</param>
    /// <param name="tolerance">How many of them it can lose.</param>
    /// <param name="heldBytes">What a lost disk held.</param>
    /// <param name="repairHours">From its loss to the end of the rebuild.</param>
    public static DataLoss Of(int disks, int width, int tolerance, double heldBytes, double repairHours)
    {
        // The share of a lost disk's groups that each further lost disk is in too.
        var critical = Enumerable.Range(1, Math.Max(0, tolerance - 1))
            .Aggregate(1.0, (share, lost) => share * (width - lost) / (disks - lost));
        return new DataLoss
        {
            Disks = disks,
            FailuresTolerated = tolerance,
            MttfHours = MttfHours,
            RebuildHours = repairHours,
            UnreadablePerBit = UnreadablePerBit,
            CriticalReadBytes = critical * heldBytes * (width - tolerance),
        };
    }
}
