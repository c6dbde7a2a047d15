using System.Diagnostics;
using Motley.Benchmarks.Comparing;

namespace Motley.Benchmarks.Serving;

/// <summary>Times the commands on twelve sparse 10 TiB disks, and finds the server's peak memory under hard loads.</summary>
internal static class ScaleReport
{
    private const string Timed = "time_based runtime=4 norandommap random_generator=tausworthe64";

    private static readonly string[] Loads =
    [
        "rw=write bs=32m iodepth=4 numjobs=4 size=256m offset_increment=256m",
        $"rw=randrw bs=512 iodepth=256 numjobs=16 size=1g {Timed}",
        $"rw=randwrite bs=4k iodepth=64 number_ios=60000 {Timed}",
        $"rw=randread bs=4k iodepth=256 numjobs=32 size=1g {Timed}",
        $"rw=randread bs=64k iodepth=256 numjobs=8 size=1g {Timed}",
        $"rw=read bs=32m iodepth=4 numjobs=8 size=1g {Timed}",
    ];

    public static void Run(Settings settings)
    {
        Console.WriteLine($"Twelve sparse 10 TiB files in {settings.Folder}. Times include starting the program.\n");
        Console.WriteLine(
            $"{"",-10}{"create",9}{"max volume",12}{"open",9}{"after a kill",14}{"peak MiB",10}{"degraded",10}{"rebuilding",12}");
        foreach (var scheme in (string[])["stripe", "mirror", "parity2"])
        {
            Measure(settings, scheme);
        }
    }

    private static void Measure(Settings settings, string scheme)
    {
        using var programs = new Programs(settings);
        var disks = programs.SparseDisks(12, 10L << 40);
        programs.Motley("list");
        var (_, create) = Time(() => programs.Motley(["create", "tank", .. disks]));
        var (_, volume) = Time(() => programs.Motley("volume", "create", "tank", "data", "--size", "max", "--scheme", scheme));
        var (healthy, open) = Time(() => Server.Motley(programs));
        var peak = PeakMebibytes(healthy);

        Array.ForEach(disks[..Scheme.Parse(scheme).FailuresTolerated], File.Delete);
        var (degraded, recover) = Time(() => Server.Motley(programs));
        var degradedPeak = PeakMebibytes(degraded);

        var healing = Server.Motley(programs);
        programs.Motley("disk", "replace", "tank", disks[0], programs.SparseFile("new", 10L << 40), "--background");
        programs.Motley("scrub", "tank", "--background");
        Console.WriteLine(
            $"{scheme,-10}{create,7:F1} s{volume,10:F1} s{open,7:F1} s{recover,12:F1} s" +
            $"{peak,10}{degradedPeak,10}{PeakMebibytes(healing),12}");
    }

    /// <summary>Kills the server afterwards, with writes in its log.</summary>
    private static long PeakMebibytes(Server server)
    {
        using (server)
        {
            Array.ForEach([.. Loads, Loads[2]], load => server.Fio.Run(load));
            return (long)server.PeakResidentMebibytes;
        }
    }

    private static (T Result, double Seconds) Time<T>(Func<T> work)
    {
        var start = Stopwatch.GetTimestamp();
        return (work(), Stopwatch.GetElapsedTime(start).TotalSeconds);
    }
}
