using Motley.Engine;
using Motley.Metadata;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

/// <summary>Space that a client has asked for by writing zeroes with <c>NO_HOLE</c>.</summary>
public class ProvisioningTests
{
    private const int Extent = 64 << 10;

    [Theory]
    [InlineData(true, true)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    [InlineData(false, false)]
    public void A_small_trim_after_a_restart_or_a_crash_leaves_the_rest_provisioned(bool isUpgraded, bool crashes)
    {
        var rig = Provisioned(isUpgraded);
        if (!crashes)
        {
            rig.Close();
        }

        rig.CutPower();
        rig.Open();
        rig.Trim("thin", Block, Block);
        rig.Trim("thin", (3 * Extent) - 512, 1024);
        rig.Trim("thin", (5 * Extent) - Block, Extent + (2 * Block));

        Assert.Equal(Mebibyte - Extent, UsedBytes(rig));
    }

    [Fact]
    public void It_stays_provisioned_when_it_has_held_data_and_has_been_moved()
    {
        var rig = Provisioned(isUpgraded: true);
        WriteToEachExtent(rig);
        rig.Reopen();
        rig.Convert("thin", "stripe");
        rig.CutPower();
        rig.Open();

        TrimFromEachExtent(rig);

        Assert.Equal(Mebibyte, UsedBytes(rig));
        Assert.Equal(new byte[Mebibyte], rig.Read("thin", 0, Mebibyte));
    }

    [Fact]
    public void An_upgrade_stores_what_an_older_pool_had_only_in_memory()
    {
        var rig = Provisioned(isUpgraded: false);
        WriteToEachExtent(rig);
        Assert.Empty(rig.Engine.Store.Metadata.Describe().OfType<Change.KeepExtents>());

        rig.Run(() => Upgrade.RunAsync(rig.Engine.Store.Metadata, rig.Engine.Store.MetadataWriter, rig.Engine.Store.RunState));
        rig.CutPower();
        rig.Open();
        TrimFromEachExtent(rig);

        Assert.Equal(Mebibyte, UsedBytes(rig));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Trims_give_it_back_once_they_have_covered_what_was_asked_for(bool isUpgraded)
    {
        var rig = Provisioned(isUpgraded);
        rig.Reopen();
        rig.WriteZeroes("thin", (2 * Mebibyte) + Block, Block);
        Assert.Equal(Mebibyte + Extent, UsedBytes(rig));

        rig.Trim("thin", (2 * Mebibyte) + Block, Block);
        foreach (var block in Enumerable.Range(1, (Mebibyte / Block) - 1).OrderBy(_ => rig.Random.Next()))
        {
            rig.Trim("thin", block * Block, Block);
        }

        Assert.Equal(Extent, UsedBytes(rig));
    }

    [Fact]
    public void An_extent_that_was_trimmed_whole_and_written_again_is_an_ordinary_one_after_a_crash()
    {
        var rig = Provisioned(isUpgraded: true);
        rig.Trim("thin", 0, Mebibyte);
        WriteToEachExtent(rig);
        rig.CutPower();
        rig.Open();

        TrimFromEachExtent(rig);

        Assert.Equal(0, UsedBytes(rig));
    }

    [Fact]
    public void The_most_scattered_kept_extents_take_no_more_of_the_metadata_than_the_same_extents_when_not_kept()
    {
        Assert.Equal(MetadataBytes(keepsEvery: int.MaxValue), MetadataBytes(keepsEvery: 2));
        Assert.Equal(MetadataBytes(keepsEvery: int.MaxValue), MetadataBytes(keepsEvery: 1));

        static long MetadataBytes(int keepsEvery)
        {
            var rig = new Rig(2);
            rig.Create("thin", 1L << 46, "stripe", thin: true);
            for (var count = 1; count <= 300; count++)
            {
                rig.Write("thin", count * (1L << 37), new byte[Block]);
                rig.WriteZeroes("thin", count * (1L << 37), count % keepsEvery == 0 ? Block : 0);
            }

            using var writer = new BinaryWriter(new MemoryStream());
            ChangeFormat.Write(writer, rig.Engine.Store.Metadata.Describe());
            return writer.BaseStream.Length;
        }
    }

    private static Rig Provisioned(bool isUpgraded)
    {
        var rig = FormatRig.Make(3, isUpgraded);
        rig.Create("thin", 4 * Mebibyte, "mirror", thin: true);
        rig.WriteZeroes("thin", 0, Mebibyte);
        rig.Flush("thin");
        return rig;
    }

    private static void WriteToEachExtent(Rig rig)
    {
        Enumerable.Range(0, Mebibyte / Extent).ToList().ForEach(extent => rig.Write("thin", extent * Extent, rig.Random.Bytes(Block)));
        rig.Flush("thin");
    }

    private static void TrimFromEachExtent(Rig rig) =>
        Enumerable.Range(0, Mebibyte / Extent).ToList().ForEach(extent => rig.Trim("thin", extent * Extent, Block));

    private static long UsedBytes(Rig rig)
    {
        rig.Flush("thin");
        return rig.Status.Volumes[0].UsedBytes;
    }
}
