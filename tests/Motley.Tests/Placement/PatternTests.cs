using Motley.Metadata;
using Motley.Placement;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Placement;

public class PatternTests
{
    [Theory]
    [InlineData(5, 4, 5)] // Complete: the paper's table 1.
    [InlineData(20, 5, 15504)]
    [InlineData(11, 5, 11)] // Difference sets.
    [InlineData(37, 9, 37)]
    [InlineData(27, 13, 27)]
    [InlineData(7, 3, 7)] // Projective planes.
    [InlineData(21, 5, 21)]
    [InlineData(91, 10, 91)]
    [InlineData(9, 3, 12)] // Affine planes.
    [InlineData(64, 8, 72)]
    [InlineData(13, 9, 13)] // A plane's complement.
    [InlineData(41, 10, 164)] // A difference family.
    public void In_a_design_every_two_disks_meet_equally_often(int disks, int width, int tuples)
    {
        var design = BlockDesigns.Find(disks, width);
        var meetings = design.SelectMany(tuple => tuple.SelectMany(one => tuple.Where(other => other > one).Select(other => (one, other))))
            .CountBy(pair => pair).ToList();

        Assert.Equal(tuples, design.Length);
        Assert.All(design, tuple => Assert.Equal(width, tuple.Distinct().Count()));
        Assert.Equal(disks * (disks - 1) / 2, meetings.Count);
        Assert.All(meetings, pair => Assert.Equal(tuples * width * (width - 1) / (disks * (disks - 1)), pair.Value));
    }

    [Fact]
    public void A_design_that_cannot_be_built_is_refused()
    {
        var rig = new Rig(24);

        Assert.Contains(
            "no block design", Fails(MotleyError.Refused, () => rig.Create("data", null, "8+2", pattern: Pattern.Design)).Message);
    }

    [Theory]
    [InlineData("Design", 1, 1)]
    [InlineData("Balanced", 1, 1.06)]
    [InlineData("Random", 1.1, 1.6)]
    [InlineData("Clustered", 4, 4)]
    public void Each_pattern_spreads_a_rebuild_as_it_should(string pattern, double least, double most)
    {
        var rig = new Rig(13, 256 * Mebibyte);
        rig.Create("data", 13 * 40 * 3 * Mebibyte, "3+1", pattern: Enum.Parse<Pattern>(pattern));
        rig.Reopen();

        var layout = LayoutCriteria.Of(rig.Engine.Store.Metadata);

        Assert.InRange(layout.RecoverySkew.Value, least, most);
        Assert.Equal((true, 1, 1040), (layout.SurvivesAnyDisk, layout.ParitySkew, layout.MapEntries));
        Assert.Equal((1, 0.25), (layout.WholeStripeShare, layout.DeclusteringRatio));
        Assert.InRange(layout.Parallelism.Value, 4 / 13.0, 0.5);
    }

    [Fact]
    public void Unlike_disks_meet_in_proportion_to_their_sizes()
    {
        var rig = new Rig([.. Enumerable.Range(0, 12).Select(disk => (disk < 6 ? 200L : 400L) * Mebibyte)]);
        rig.Create("data", null, "2+1");
        var metadata = rig.Engine.Store.Metadata;

        var meetings = metadata.Disks.SelectMany(one => metadata.Disks.Where(other => other.Index > one.Index).Select(other =>
            metadata.Pairs[one, other] / ((double)one.Geometry.SlabCount * other.Geometry.SlabCount))).ToList();

        Assert.InRange(meetings.Max() / meetings.Min(), 1, 1.3);
    }

    [Fact]
    public void One_wide_array_has_full_parallelism_and_a_stripe_no_redundancy()
    {
        var rig = new Rig(5);
        rig.Create("data", 16 * Mebibyte, "stripe");

        var layout = LayoutCriteria.Of(rig.Engine.Store.Metadata);

        Assert.Equal((false, null, 1), (layout.SurvivesAnyDisk, layout.RecoverySkew, layout.Parallelism));
    }
}
