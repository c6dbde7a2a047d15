using Motley.Coding;
using Motley.Metadata;
using Motley.Models.Reliability;

namespace Motley.Placement;

/// <summary>
/// Picks the scheme that takes least space for a wanted mean time to data loss. It cannot know a pool's drives, so it assumes modest ones,
/// and that the volume will come to fill them.
/// </summary>
internal static class SchemeSelector
{
    private const double RebuildBytesPerHour = 100e6 * 3600;

    public static Scheme Choose(PoolMetadata metadata, double years)
    {
        var allocator = new Allocator(metadata);
        var fixedWidths = from parity in Enumerable.Range(1, ReedSolomon.MaxParityCells)
                          from data in Enumerable.Range(1, Scheme.Parity1.MaxWidth - parity)
                          select Scheme.Parse($"{data}+{parity}");
        Scheme[] usual = [Scheme.Stripe, Scheme.Mirror, Scheme.Mirror3, Scheme.Parity1, Scheme.Parity2, Scheme.Parity3];
        var choices = usual.Concat(fixedWidths)
            .Select(scheme => (Scheme: scheme, Site: allocator.FreeSpaceFor(scheme)))
            .Where(choice => choice.Site.Domains >= choice.Scheme.MinWidth)
            .Select(choice => (choice.Scheme, choice.Site.Extents, Years: YearsOf(metadata, choice.Scheme, choice.Site.Domains)))
            .ToList();
        var best = choices.DefaultIfEmpty().MaxBy(choice => choice.Years);
        return !(years > 0) ? throw new MotleyException(MotleyError.InvalidArgument, "A mean time to data loss must be above zero.")
            : choices.Where(choice => choice.Years >= years).DefaultIfEmpty().MaxBy(choice => (choice.Extents, choice.Years)).Scheme
            ?? throw new MotleyException(
                MotleyError.Refused,
                FormattableString.Invariant($"No scheme on the disks of pool '{metadata.Name}' lasts {years:G3} years on average. ") +
                FormattableString.Invariant(
                    $"The best is {best.Scheme}, with {best.Years:G3}. Nothing was changed. Ask for less, or add a disk."));
    }

    private static double YearsOf(PoolMetadata metadata, Scheme scheme, int domains)
    {
        var (disks, largestBytes) = (metadata.DisksForData.Count(), metadata.DisksForData.Max(disk => disk.SizeBytes));
        var hours = PoolRisk.HoursToReact + (largestBytes / RebuildBytesPerHour);
        return PoolRisk.Of(disks, Math.Min(scheme.MaxWidth, domains), scheme.FailuresTolerated, largestBytes, hours).MeanHours
            / PoolRisk.HoursPerYear;
    }
}
