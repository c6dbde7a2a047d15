using Motley.Placement;

namespace Motley.Cli.Output;

/// <summary>The six layout criteria, for people and for scripts.</summary>
internal static class LayoutReport
{
    public static IEnumerable<string> Lines(LayoutCriteria layout) =>
    [
        $"1. Single failure correcting: {(layout.SurvivesAnyDisk ? "yes" : "no, because some volume has no redundancy")}.",
        $"2. Distributed recovery: {Ratio(layout.RecoverySkew, "the busiest survivor of a lost disk has {0:F2} times the mean work")}.",
        $"3. Distributed parity: {Ratio(layout.ParitySkew, "the disk with the most has {0:F2} times the mean share")}.",
        $"4. Efficient mapping: one search in a table of {layout.MapEntries:N0} entries.",
        $"5. Large writes: {Ratio(100 * layout.WholeStripeShare, "{0:F1}% of the data lies in stripes that one write can fill")}.",
        $"6. Maximal parallelism: {Ratio(100 * layout.Parallelism, "a read of one cell for each disk reaches {0:F0}% of the disks")}.",
        $"Declustering ratio: {Ratio(layout.DeclusteringRatio, "{0:F2}")}.",
    ];

    public static object Json(LayoutCriteria layout) => new
    {
        singleFailureCorrecting = layout.SurvivesAnyDisk,
        recoverySkew = layout.RecoverySkew,
        paritySkew = layout.ParitySkew,
        mapEntries = layout.MapEntries,
        wholeStripeShare = layout.WholeStripeShare,
        parallelism = layout.Parallelism,
        declusteringRatio = layout.DeclusteringRatio,
    };

    private static string Ratio(double? value, string format) =>
        value is null ? "nothing to measure" : string.Format(System.Globalization.CultureInfo.InvariantCulture, format, value);
}
