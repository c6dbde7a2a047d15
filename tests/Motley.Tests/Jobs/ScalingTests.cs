using Motley.Metadata;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Jobs;

/// <summary>A job on a pool eight times as large, with slabs of the same size, must take about eight times the work.</summary>
public class ScalingTests(ITestOutputHelper output)
{
    private const int Factor = 8;
    private const long Gibibyte = 1L << 30;

    private static readonly long[] DiskGibibytes = [260, 260, 300, 300, 400];

    public enum Job
    {
        Convert,
        ConvertAtRandom,
        ConvertThin,
        ConvertFull,
        Widen,
        WidenFull,
        Compact,
        Balance,
        Remove,
        Rebuild,
        RebuildMirror,
        RebuildCompacting,
    }

    public static TheoryData<Job> Jobs => [.. Enum.GetValues<Job>()];

    [Theory]
    [MemberData(nameof(Jobs))]
    public void The_work_of_a_job_is_in_proportion_to_the_volume(Job job)
    {
        var (small, large) = (Measure(job, 1), Measure(job, Factor));

        output.WriteLine($"Steps and bytes: {small}, and then {large}.");
        Assert.InRange(large.Steps, 0, 1.5 * Factor * (small.Steps + 100));
        Assert.InRange(large.Bytes, 1, 1.5 * Factor * small.Bytes);
    }

    /// <summary>The steps that the metadata has counted, and the bytes allocated, which show most of what it does not count.</summary>
    private static (long Steps, long Bytes) Measure(Job job, int scale)
    {
        var rig = new Rig([.. DiskGibibytes.Select(size => size * Gibibyte * scale)]);
        var scheme = job is Job.Balance or Job.Remove or Job.Rebuild ? "parity1" : "mirror";
        var isThin = job is Job.ConvertThin or Job.Compact or Job.RebuildCompacting;
        var (sizeBytes, metadata) = (VolumeGibibytes(job) * Gibibyte * scale, rig.Engine.Store.Metadata);
        rig.Create("data", sizeBytes, scheme, isThin, job == Job.ConvertAtRandom ? Pattern.Random : default);
        if (isThin)
        {
            var extentBytes = metadata.Geometry.ExtentBytes;
            rig.WriteZeroes("data", 0, sizeBytes);
            Enumerable.Range(0, (int)(sizeBytes / extentBytes / 4)).ToList()
                .ForEach(at => rig.Trim("data", 4 * at * extentBytes, 3 * extentBytes));
            rig.Flush("data");
        }

        if (job == Job.RebuildCompacting)
        {
            rig.Create("rest", null, "mirror");
        }

        var (steps, bytes) = (metadata.StepCounter.Steps, GC.GetAllocatedBytesForCurrentThread());
        Run(rig, job);

        Assert.Equal(Gibibyte, metadata.Geometry.PayloadBytes);
        Assert.Equal((Health.Healthy, 0), (rig.Status.State, rig.Status.Jobs.Count));
        return (metadata.StepCounter.Steps - steps, GC.GetAllocatedBytesForCurrentThread() - bytes);
    }

    private static int VolumeGibibytes(Job job) =>
        job switch { Job.Balance => 1080, Job.ConvertFull => 690, Job.WidenFull => 735, _ => 300 };

    private static void Run(Rig rig, Job job)
    {
        switch (job)
        {
            case Job.Convert or Job.ConvertAtRandom or Job.ConvertThin or Job.ConvertFull:
                rig.Convert("data", "2+2");
                break;
            case Job.Widen or Job.WidenFull:
                rig.Convert("data", "parity1");
                break;
            case Job.Compact:
                rig.Balance();
                break;
            case Job.Balance:
                rig.Add(rig.Media[0].SizeBytes);
                rig.Balance();
                break;
            case Job.Remove:
                rig.Remove(0);
                break;
            default:
                rig.TakeOut(0);
                rig.Rebuild();
                break;
        }
    }
}
