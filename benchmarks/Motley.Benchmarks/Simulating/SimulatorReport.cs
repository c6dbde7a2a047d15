using Motley.Models.Drives;
using Motley.Simulation;
using Motley.Simulation.Workloads;

namespace Motley.Benchmarks.Simulating;

/// <summary>Measures the simulator itself: requests for each second of CPU, and how time and memory grow with their number.</summary>
internal static class SimulatorReport
{
    public static int Run()
    {
        Console.WriteLine("Random 4 KiB requests on IBM 18ES drives, about half busy. Set-up is counted.\n");
        Console.WriteLine($"{"",-34}{"requests",12}{"CPU s",8}{"a CPU second",14}{"peak MiB",10}");

        // The first run of each kind pays for the compiler.
        Simulator.Run(Array(9, "raid5", reads: 0.5, 150, 500_000));
        foreach (var requests in (long[])[1_000_000, 10_000_000])
        {
            Measure("Classic RAID5, 9 disks, reads", Array(9, "raid5", reads: 1, 400, requests));
            Measure("Classic RAID5, 9 disks, writes", Array(9, "raid5", reads: 0, 100, requests));
        }

        Simulator.Run(Array(9, "raid5", reads: 0.5, 50, 100_000) with { IsClassic = false });
        Measure("Normal RAID5, 9 disks, reads", Array(9, "raid5", reads: 1, 150, 1_000_000) with { IsClassic = false });
        Measure("Normal RAID5, 9 disks, writes", Array(9, "raid5", reads: 0, 50, 200_000) with { IsClassic = false });
        Measure("Classic 8+2, 1,000 disks, mixed", Array(1000, "8+2", reads: 0.75, 20_000, 1_000_000));
        return 0;
    }

    private static Scenario Array(int disks, string scheme, double reads, double rate, long requests) => new()
    {
        Disks = [.. Enumerable.Repeat(BuiltInDrives.Find("ibm-18es")!, disks)],
        Scheme = Scheme.Parse(scheme),
        IsClassic = true,
        Workload = new SyntheticWorkload { RatePerSecond = rate, ReadShare = reads },
        Requests = requests,
        WarmUpRequests = 0,
    };

    private static void Measure(string name, Scenario scenario)
    {
        var before = Environment.CpuUsage.TotalTime;
        var requests = Simulator.Run(scenario).Requests;
        var seconds = (Environment.CpuUsage.TotalTime - before).TotalSeconds;
        using var process = System.Diagnostics.Process.GetCurrentProcess();
        Console.WriteLine($"{name,-34}{requests,12:N0}{seconds,8:F2}{requests / seconds,14:N0}{process.PeakWorkingSet64 >> 20,10}");
    }
}
