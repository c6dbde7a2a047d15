using System.Diagnostics;
using Motley.Benchmarks.Comparing;
using Motley.Coding.Kernels;

namespace Motley.Benchmarks.Kernels;

/// <summary>Times Motley's kernels and ISA-L in turn, once each has been seen to give the right bytes.</summary>
internal static class KernelRows
{
    /// <summary>Many short turns see the same machine more nearly than a few long ones.</summary>
    private const int TurnsInRound = 5;

    private static readonly TimeSpan Turn = TimeSpan.FromMilliseconds(40);

    public static IEnumerable<Finding> BesideIsal(Settings settings)
    {
        if (!Isal.IsInstalled)
        {
            throw new NotMeasuredException("ISA-L is not installed. On Debian: apt-get install libisal2");
        }

        return from match in Matches()
               from workload in Workload.All
               select Compare(workload, match.Kernel, match.Peer, match.Target, settings.Rounds * TurnsInRound);
    }

    /// <summary>The kernel that this CPU uses, and what a CPU with AVX2 alone would do.</summary>
    private static IEnumerable<(Kernel Kernel, string Peer, Target? Target)> Matches()
    {
        var (fastest, avx2) = (Kernel.Fastest, Kernel.Named("avx2"));
        if (fastest != avx2)
        {
            yield return (fastest, Isal.Fastest, fastest.Name.StartsWith("gfni", StringComparison.Ordinal) ? Target.AtLeast(1.2) : null);
        }

        if (avx2.IsSupported)
        {
            yield return (avx2, Isal.Avx2, Target.AtLeast(0.9));
        }
    }

    private static Finding Compare(Workload workload, Kernel kernel, string peer, Target? target, int turns)
    {
        var (motley, isal) = (workload.DoneBy(kernel.Name), workload.DoneBy(peer));
        var (ours, theirs) = Samples.InTurn(turns, () => GigabytesPerSecond(motley), () => GigabytesPerSecond(isal));
        return new($"{workload.Name}, {kernel}", "GB/s", ours, target, new(peer, theirs));
    }

    private static double GigabytesPerSecond(Action work)
    {
        var (clock, stripes) = (Stopwatch.StartNew(), 0L);
        for (; clock.Elapsed < Turn; stripes++)
        {
            work();
        }

        return stripes * Workload.DataCells * Workload.CellBytes / clock.Elapsed.TotalNanoseconds;
    }
}
