using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Moving;

public class ConversionTests
{
    private static readonly string[] Schemes =
        ["stripe", "mirror", "parity1", "parity3", "3+2", "evenodd", "rm2", "osm", "mirror:unstriped"];

    public static TheoryData<string> Starts => [.. Schemes];

    [Theory]
    [MemberData(nameof(Starts))]
    public void Any_scheme_becomes_any_other(string start)
    {
        var rig = new Rig(7);
        var bytes = rig.CreateFull("data", 7 * Mebibyte, start);
        foreach (var scheme in Schemes.SelectMany(other => new[] { other, start }).Select(Scheme.Parse))
        {
            rig.Convert("data", $"{scheme}");

            Assert.All(rig.Volume("data").Groups, group => Assert.True(scheme.Has(group.Layout)));
            Assert.Equal((scheme.FailuresTolerated, false), (rig.Status.Volumes[0].FailuresTolerated, rig.Status.Volumes[0].IsConverting));
            Assert.Equal(bytes, rig.Read("data"));
        }
    }

    [Fact]
    public void A_conversion_is_refused_before_anything_is_written_or_else_ends_however_full_the_pool()
    {
        var outcomes = ParallelEnumerable.Range(1, 400).Select(seed =>
        {
            var random = new Random(seed);
            var rig = new Rig([.. Enumerable.Range(0, random.Next(5, 9)).Select(_ => random.Pick(32L, 40, 64) * Mebibyte)]);
            var (from, to) = (random.Pick(Schemes.Except(["3+2", "mirror:unstriped"]).ToList()), random.Pick(Schemes));
            rig.Create("other", rig.Status.AvailableBytes["mirror"] / random.Next(2, 9), "mirror");
            rig.Create("data", rig.Status.AvailableBytes[from] * random.Pick(50, 70, 90, 100) / 100, from);
            var before = rig.BlocksWritten;
            if (Record.Exception(() => rig.Convert("data", to)) is { } refusal)
            {
                Assert.Contains("would not fit", refusal.Message);
                Assert.Equal(before, rig.BlocksWritten);
                return false;
            }

            Assert.False(rig.Status.Volumes[1].IsConverting, $"Seed {seed}, {from} to {to}: {rig.Status.BalanceProblem}");
            return true;
        }).ToList();

        Assert.InRange(outcomes.Count(hasEnded => hasEnded), 100, 350);
    }

    [Fact]
    public void Until_it_is_done_a_volume_is_healthy_and_claims_only_the_lesser_protection()
    {
        var rig = new Rig(5);
        var bytes = rig.CreateFull("data", 24 * Mebibyte, "parity1");
        rig.Limit(4 * Mebibyte);
        rig.Run(() => rig.Engine.Admin.ConvertAsync("data", Scheme.Parity2));
        rig.WaitUntilDone(0.5);
        rig.CutPower();
        rig.Open();

        Assert.True(rig.Status.Volumes[0] is { Scheme: "parity2", State: Health.Healthy, IsConverting: true, FailuresTolerated: 1 });
        rig.CatchUp();
        rig.Reopen(0, 1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_scheme_that_has_the_volumes_layouts_already_moves_nothing()
    {
        var rig = new Rig(4);
        rig.CreateFull("data", 9 * Mebibyte, "parity1");
        var before = rig.Volume("data").Groups.ToList();

        rig.Convert("data", "3+1");

        Assert.Equal(before, rig.Volume("data").Groups.ToList());
    }
}
