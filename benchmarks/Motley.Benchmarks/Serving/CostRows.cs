using System.Diagnostics;
using Motley.Benchmarks.Comparing;

namespace Motley.Benchmarks.Serving;

/// <summary>What a pool spends: bytes on its disks, bytes on the heap, and a user's time.</summary>
internal static class CostRows
{
    private const int StatusRunsInRound = 5;

    /// <summary>The checksum table's pages are part of the cost, and a quiet pool takes this long to write the last of them.</summary>
    private static readonly TimeSpan LastWrites = TimeSpan.FromSeconds(11);

    /// <summary>Time for fio to connect or to leave, neither of which is steady work.</summary>
    private static readonly TimeSpan Margin = TimeSpan.FromSeconds(1);

    public static IEnumerable<Finding> BytesWritten(Settings settings)
    {
        using var tank = new Tank(settings);
        tank.Start();
        var server = tank.Restart();
        var needed = Tank.BytesStoredForEach * settings.RangeBytes;
        var written = Samples.Of(settings.Rounds, () =>
        {
            var before = server.BytesWritten;
            server.Fill();
            Thread.Sleep(LastWrites);
            var bytes = server.BytesWritten - before;
            return bytes >= needed ? bytes / 1e6 : throw new NotMeasuredException("The kernel did not count all of the server's writes.");
        });
        yield return new("Written for a sequential overwrite", "MB", written, Target.Under(1.25), new("4+2 needs", new([needed / 1e6])));
    }

    /// <summary>Timers allocate a little whatever the load, so "nothing" is less than a byte for each request.</summary>
    public static IEnumerable<Finding> Allocation(Settings settings)
    {
        using var tank = new Tank(settings);
        using var probe = new HeapProbe(tank.Programs["probe.sock"]);
        var fio = tank.Start(probe.Plant).Fio;
        foreach (var load in Load.Steady)
        {
            fio.WarmUp(load);
            var bytes = Samples.Of(settings.Rounds, () =>
            {
                var run = Task.Run(() => fio.Run(load.For(settings.Seconds + (2 * Margin.TotalSeconds))));
                Thread.Sleep(1.5 * Margin);
                var before = probe.AllocatedBytes();
                Thread.Sleep(TimeSpan.FromSeconds(settings.Seconds));
                return (probe.AllocatedBytes() - before) / (settings.Seconds * run.GetAwaiter().GetResult().RequestsPerSecond);
            });
            yield return new($"Allocated: {load.Name}", "B/req", bytes, Target.Under(1));
        }
    }

    public static IEnumerable<Finding> StatusTime(Settings settings)
    {
        using var tank = new Tank(settings);
        tank.Start();
        yield return Time("motley status, served");
        tank.Stop();
        yield return Time("motley status, closed");

        Finding Time(string work) => new(work, "ms", Samples.Of(settings.Rounds * StatusRunsInRound, Milliseconds), Target.Under(200));

        double Milliseconds()
        {
            var clock = Stopwatch.StartNew();
            tank.Programs.Motley("status", "tank");
            return clock.Elapsed.TotalMilliseconds;
        }
    }
}
