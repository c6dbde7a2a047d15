using Motley.Format;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Format;

public class UpgradeTests
{
    private static readonly string FirstRelease = Path.Combine(AppContext.BaseDirectory, "Format", "Samples", "version-1.pool.gz");

    [Fact]
    public void Opening_writing_and_mending_an_older_pool_leaves_its_format_alone()
    {
        var rig = SamplePool.Load(FirstRelease);

        rig.Open();
        rig.WriteAndFlush("parity", 0, [.. "MtlR"u8, .. new byte[Block - 4]]);
        rig.Scrub();
        rig.StartReplacing(0);
        rig.CatchUp();
        rig.Balance();
        rig.Reopen(0);

        Assert.True(rig.Status.IsUpgradable);
        Assert.All(rig.Disks, disk => Assert.Empty(LabelOf(rig, disk).RequiredFeatures));
        Assert.All(rig.Media, medium => Assert.DoesNotContain(medium.WrittenBlocks, block => block is > 0 and < 256 && medium[block].Any(
            value => value != 0)));
    }

    [Fact]
    public void An_upgrade_survives_a_cut_at_every_request_and_the_loss_of_a_disk()
    {
        var (cuts, finishedByOpening) = (0, 0);
        for (var wasCut = true; wasCut; cuts++)
        {
            var rig = SamplePool.Load(FirstRelease);
            rig.Open(without: [4]);
            rig.Random.Bytes(cuts);
            wasCut = rig.CutAfter(cuts, () => rig.Run(rig.Engine.UpgradeAsync));

            // The mirror was written without the last disk, so only the first two can be done without.
            rig.Open(cuts % 3 < 2 ? [cuts % 3] : []);
            Assert.All(SamplePool.Contents, volume => Assert.Equal(volume.Value, rig.Read(volume.Key)));
            Assert.All(rig.Disks, disk => Assert.Equal(rig.Engine.Store.Metadata.Features, LabelOf(rig, disk).Features));
            finishedByOpening += wasCut && !rig.Status.IsUpgradable ? 1 : 0;

            rig.Run(rig.Engine.UpgradeAsync);
            rig.Reopen();
            Assert.All(rig.Disks, disk => Assert.Equal(FeatureNames.All, LabelOf(rig, disk).Features));
        }

        Assert.InRange(finishedByOpening, 50, cuts - 10);
    }

    [Fact]
    public void No_metadata_uses_a_feature_before_every_disk_names_it_where_the_first_release_looks()
    {
        var rig = FormatRig.Make(3, isUpgraded: false);
        var checks = 0;
        rig.Tick = () =>
        {
            if (rig.Engine.Store.Metadata.Features != Features.None)
            {
                checks++;
                Assert.All(rig.Media, medium => Assert.True(medium[0].AsSpan().IndexOf("gpt"u8) > 0));
                Assert.All(rig.Media, medium => Assert.DoesNotContain(medium.CachedSince(0), block => block == medium[0]));
            }
        };

        rig.Run(rig.Engine.UpgradeAsync);

        Assert.NotEqual(0, checks);
    }

    [Fact]
    public void A_disk_that_was_away_is_relabelled_when_it_returns()
    {
        var rig = FormatRig.Make(3, isUpgraded: false);
        var bytes = rig.CreateFull("data", Mebibyte, "parity1");
        rig.Reopen(without: 2);
        rig.Run(rig.Engine.UpgradeAsync);

        rig.Reopen();

        Assert.Equal(FeatureNames.All, LabelOf(rig, rig.Disks[2]).Features);
        rig.Reopen(without: 0);
        Assert.Equal(bytes, rig.Read("data"));
    }

    private static Label LabelOf(Rig rig, MemoryDisk disk) => rig.Run(() => Label.ReadAsync(disk));
}
