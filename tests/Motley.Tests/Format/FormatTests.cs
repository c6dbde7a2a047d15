using Motley.Checksums;
using Motley.Format;

namespace Motley.Tests.Format;

/// <summary>Pins the disk format. A sample in Samples/ stands for pools that users have, so none may ever be changed or removed.</summary>
public class FormatTests
{
    private static readonly string Samples = Path.Combine(AppContext.BaseDirectory, "Format", "Samples");

    public static TheoryData<string, int[]> Openings()
    {
        TheoryData<string, int[]> openings = [];
        foreach (var sample in Directory.GetFiles(Samples).Select(Path.GetFileName))
        {
            openings.Add(sample, []);
            openings.Add(sample, [0]);
            openings.Add(sample, [1]);
        }

        return openings;
    }

    [Theory]
    [MemberData(nameof(Openings))]
    public void A_pool_in_any_released_format_opens_whole(string sample, int[] without)
    {
        var rig = SamplePool.Load(Path.Combine(Samples, sample));
        rig.Open(without);

        Assert.Equal(SamplePool.Contents.Keys, rig.Status.Volumes.Select(volume => volume.Name));
        Assert.All(SamplePool.Contents, volume => Assert.Equal(volume.Value, rig.Read(volume.Key)));
        if (rig.Engine.Store.Metadata.Features.HasFlag(Features.Snapshots))
        {
            var start = new byte[SamplePool.SnapshotStart.Length];
            rig.Run(async () => await rig.Engine.Io.ReadAsync(rig.Engine.Snapshots.Find("mirror", "whole"), 0, start));
            Assert.Equal(SamplePool.SnapshotStart, start);
        }

        Assert.All(rig.Status.Disks, disk => Assert.Equal(0, disk.ChecksumErrors));
        Assert.Equal(200 * 4096, Assert.Single(rig.Status.Volumes[2].LostRanges).OffsetBytes);
        Assert.Matches("^Disk (.* at )?disk4 is missing.$", rig.Status.Events[0].Text);
        Assert.Equal(1L << 30, rig.Status.JobLimitBytesPerSecond);

        // Three disks gone leave a 2+3 volume nothing but its Reed-Solomon cells in some rows.
        rig.CatchUp();
        rig.Reopen(0, 1, 2);
        Assert.Equal(SamplePool.Contents["parity"], rig.Read("parity"));
    }

    /// <summary>For a new format version or feature, keep the file that this writes as a sample.</summary>
    [Fact]
    public void The_format_that_is_written_today_has_a_sample()
    {
        var (name, rig) = ($"version-{Label.CurrentVersion}-features-{(int)FeatureNames.All:x}.pool.gz", SamplePool.Write());
        rig.CutPower();
        SamplePool.Save(rig, Path.Combine(AppContext.BaseDirectory, name));
        var fresh = SamplePool.Load(Path.Combine(AppContext.BaseDirectory, name));
        fresh.Open();

        Assert.All(SamplePool.Contents, volume => Assert.Equal(volume.Value, fresh.Read(volume.Key)));
        Assert.True(File.Exists(Path.Combine(Samples, name)), $"Copy {name} from {AppContext.BaseDirectory} to Format/Samples.");
    }

    [Fact]
    public void A_frame_is_its_kind_its_length_its_seal_and_its_body()
    {
        var block = new Frame(FrameKind.Delta, writer => writer.WriteNumbers(1, 300)).FirstBlock(salt: 5);

        Assert.Equal("4D746C44" + "03000000" + "8A64F2BD70E33243" + "01AC02" + "00", Convert.ToHexString(block.Span[..20]));
    }

    [Fact]
    public void A_checksum_tells_zeros_from_every_other_block()
    {
        var block = new byte[4096];
        Assert.Equal(0UL, Checksum.Of(block).Bits);

        block[^1] = 1;
        Assert.Equal(0xAE1B0B159552488EUL, Checksum.Of(block).Bits);
    }
}
