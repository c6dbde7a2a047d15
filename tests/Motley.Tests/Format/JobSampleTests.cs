using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Format;

/// <summary>Pools that a release left crashed in a job. Like those in Samples/, none may ever be changed or removed.</summary>
public class JobSampleTests
{
    public static MatrixTheoryData<string, bool> Openings => new(JobSample.Kinds, [false, true]);

    [Theory]
    [MemberData(nameof(Openings))]
    public void A_job_that_the_first_release_began_is_finished(string kind, bool upgrades)
    {
        var rig = SamplePool.Load(Path.Combine(AppContext.BaseDirectory, "Format", "JobSamples", $"version-1-{kind}.pool.gz"));
        int[] dead = kind == "replace" ? [0] : [];
        rig.Open(dead);
        Assert.Equal(kind == "stream", rig.Status.Jobs is []);
        if (upgrades)
        {
            rig.Run(rig.Engine.UpgradeAsync);
        }

        AssertWhole(rig, kind);
        rig.CatchUp();
        rig.Scrub();

        Assert.Equal((Health.Healthy, 0, !upgrades), (rig.Status.State, rig.Engine.Store.Metadata.Errors, rig.Status.IsUpgradable));
        Assert.Empty(rig.Status.Jobs);
        rig.Reopen([.. dead, 1]);
        AssertWhole(rig, kind);
    }

    /// <summary>For a new release, keep the files that this writes as samples.</summary>
    [Theory]
    [MemberData(nameof(Kinds))]
    public void A_job_that_is_begun_today_makes_a_sample(string kind)
    {
        var path = Path.Combine(AppContext.BaseDirectory, $"today-{kind}.pool.gz");
        SamplePool.Save(JobSample.Write(kind), path);

        var rig = SamplePool.Load(path);
        rig.Open(kind == "replace" ? [0] : []);

        AssertWhole(rig, kind);
    }

    public static TheoryData<string> Kinds() => [.. JobSample.Kinds];

    private static void AssertWhole(Rig rig, string kind)
    {
        byte[] flushed = [.. JobSample.Pattern(2, 8 * Block), .. JobSample.Pattern(1)[(8 * Block)..]];
        var unflushed = kind == "stream" ? JobSample.Pattern(3) : flushed;
        Assert.All(rig.Read("data").Chunk(Block).Zip(flushed.Chunk(Block), unflushed.Chunk(Block)), block =>
            Assert.True(block.First.SequenceEqual(block.Second) || block.First.SequenceEqual(block.Third)));
    }
}
