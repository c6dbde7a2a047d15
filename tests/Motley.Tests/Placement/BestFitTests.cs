using Motley.Layouts;
using Motley.Metadata;
using Motley.Models;
using Motley.Placement;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Placement;

public class BestFitTests
{
    private static readonly Scheme[] Schemes = [.. Scheme.Named.Except([Scheme.Rm2]), Scheme.Parse("2+1"), Scheme.Parse("4+2")];

    [Fact]
    public void The_groups_fit_the_disks_and_hold_all_the_capacity()
    {
        foreach (var (scheme, free) in Cases(mostDisks: 20))
        {
            var groups = Fit(scheme, free, Array.ConvertAll(free, slabs => slabs + 3)).Groups().ToList();

            Assert.All(groups, group => Assert.InRange(group.Distinct().Count(), Math.Max(group.Length, scheme.MinWidth), scheme.MaxWidth));
            Assert.All(groups.SelectMany(group => group).CountBy(disk => disk), use => Assert.True(use.Value <= free[use.Key]));
            Assert.Equal(CapacityOf(scheme, free).Total(Worth), WorthOf(scheme, groups));
        }
    }

    [Fact]
    public void Parity_on_up_to_12_disks_holds_the_total_less_the_largest()
    {
        foreach (var (scheme, free) in Cases(mostDisks: 12).Where(pair => pair.Scheme.MaxWidth >= 12))
        {
            Assert.Equal(
                free.OrderDescending().Skip(scheme.FailuresTolerated).Sum(), CapacityOf(scheme, free).Total(layout => layout.DataCells));
        }
    }

    [Fact]
    public void Taking_some_groups_leaves_the_rest_of_the_capacity_reachable()
    {
        foreach (var (scheme, free) in Cases(mostDisks: 12).Where(pair => pair.Scheme != Scheme.Osm))
        {
            var whole = CapacityOf(scheme, free);
            var taken = Fit(scheme, free, free).Groups().Take(whole.Groups / 2).ToList();
            var rest = free.Select((slabs, disk) => slabs - taken.Count(group => group.Contains(disk))).ToArray();

            Assert.Equal(whole.Total(Worth), CapacityOf(scheme, rest).Total(Worth) + WorthOf(scheme, taken));
        }
    }

    [Fact]
    public void Orthogonal_mirrors_use_every_slab_that_another_disk_can_match()
    {
        foreach (var (_, free) in Cases(mostDisks: 20))
        {
            Assert.InRange(Math.Min(free.Sum(), 2 * (free.Sum() - free.Max())) - CapacityOf(Scheme.Osm, free).Slabs, 0, 1);
        }
    }

    private static Capacity CapacityOf(Scheme scheme, int[] free) => Capacity.Of(scheme.Families[0], free);

    private static int Worth(Layout layout) => layout.StripesIn(16) * layout.DataCells;

    private static long WorthOf(Scheme scheme, List<int[]> groups) => groups.Sum(group => Worth(scheme.Families[0].LayoutOf(group.Length)));

    /// <summary>No pattern's wish, and no history of pairs, may cost capacity.</summary>
    private static BestFit Fit(Scheme scheme, int[] free, int[] total) => new(scheme.Families[0], free, total)
    {
        Shared = free.Sum() % 3 == 0 ? null : (one, other) => one * other % 7,
        Wishes = ((Pattern)(free.Sum() % 4)).Tuples(free.Length, Math.Min(free.Length, scheme.MaxWidth), seed: 1),
    };

    private static IEnumerable<(Scheme Scheme, int[] Free)> Cases(int mostDisks)
    {
        var random = new Random(mostDisks);
        return Enumerable.Range(0, 1000).Select(_ =>
            (random.Pick(Schemes), Enumerable.Range(0, random.Next(1, mostDisks + 1)).Select(_ => random.Skewed(60) - 1).ToArray()));
    }
}
