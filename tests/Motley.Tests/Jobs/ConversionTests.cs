using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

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

    [Theory]
    [InlineData("mirror", "parity1", 5, 100)]
    [InlineData("mirror", "parity1", 5, 50)]
    [InlineData("mirror", "parity1", 12, 2)]
    [InlineData("2+1", "parity1", 6, 90)]
    [InlineData("mirror3", "parity2", 6, 100)]
    [InlineData("2+2", "parity2", 7, 50)]
    [InlineData("1+3", "parity3", 6, 50)]
    [InlineData("evenodd:4", "evenodd", 7, 50)]
    [InlineData("rm2:4x2", "rm2", 7, 50)]
    public void It_gives_the_room_of_a_new_volume_though_the_new_scheme_has_the_old_layout(string from, string to, int disks, int percent)
    {
        var (rig, fresh) = (new Rig(disks, 128 * Mebibyte), new Rig(disks, 128 * Mebibyte));
        rig.Create("data", null, from);
        rig.Resize("data", rig.Volume("data").SizeBytes * percent / 100);
        var bytes = rig.WriteAndFlush("data", 0, rig.Random.Bytes(3 * Mebibyte));
        fresh.Create("data", rig.Volume("data").SizeBytes, to);

        rig.Convert("data", to);

        var groupBytes = fresh.Volume("data").Groups.Max(group => group.Layout.Width) * Mebibyte;
        Assert.InRange(rig.Status.AvailableBytes[to], fresh.Status.AvailableBytes[to] - groupBytes, long.MaxValue);
        Assert.Equal((false, null), (rig.Status.Volumes[0].IsConverting, rig.Status.BalanceProblem));
        Assert.Equal(bytes, rig.Read("data", 0, bytes.Length));
    }

    [Fact]
    public void On_mismatched_disks_it_gives_the_room_and_makes_few_groups_anew_and_none_of_another_volume()
    {
        var rig = new Rig([.. new long[] { 200, 200, 40 }.Select(size => size * Mebibyte)]);
        rig.Create("other", 8 * Mebibyte, "parity1");
        rig.Create("data", 150 * Mebibyte, "mirror");
        var (others, own) = (rig.Volume("other").Groups.ToList(), rig.Volume("data").Groups.ToList());
        var before = rig.Status.AvailableBytes["parity1"];

        rig.Convert("data", "parity1");

        Assert.DoesNotContain(others, group => group.IsDropped);
        Assert.InRange(own.Count(group => group.IsDropped), 0, 70);
        Assert.InRange(rig.Status.AvailableBytes["parity1"] - before, 8 * Mebibyte, long.MaxValue);
        Assert.InRange(rig.Status.AvailableAfterBalanceBytes["parity1"] - rig.Status.AvailableBytes["parity1"], 0, 3 * Mebibyte);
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
