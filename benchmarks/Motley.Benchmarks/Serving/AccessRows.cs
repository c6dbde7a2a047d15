using System.Text.Json.Nodes;
using Motley.Benchmarks.Comparing;
using Motley.Models.Drives;
using Motley.Simulation;
using Motley.Simulation.Workloads;

namespace Motley.Benchmarks.Serving;

/// <summary>
/// Counts the requests that the real program makes of its disks, beside the simulator's count. Each disk is an nbdkit that logs them.
/// The server has so little memory that its checksum pages cover an eighth of the range.
/// </summary>
internal static class AccessRows
{
    private const int Requests = 5000;
    private const long MemoryBytes = 32 << 20;
    private const long DiskBytes = 32L << 30;
    private const int VolumeMebibytes = 4096;

    public static IEnumerable<Finding> Measure(Settings settings)
    {
        using var programs = new Programs(settings);
        programs.RequireRoom(2.0 * VolumeMebibytes * (1 << 20));
        var files = programs.SparseDisks(6, DiskBytes);
        var members = Array.ConvertAll(files, file => programs.Start(new("nbdkit", [
            "--foreground", "--unix", $"{file}.sock", "--pidfile", $"{file}.pid", "--filter=log", "file", file, $"logfile={file}.log"])));
        try
        {
            while (!files.All(file => File.Exists($"{file}.pid")))
            {
                Thread.Sleep(members.Any(member => member.HasExited) ? throw new NotMeasuredException("nbdkit did not start.") : 10);
            }

            MakePool(programs, Array.ConvertAll(files, file => $"nbd+unix:///?socket={file}.sock"));
            using var server = Serve(programs);
            return
            [
                Compare("Disk requests for a random read", server, programs, files, "rw=randread", reads: 1),
                Compare("For a flushed write, until it is in place", server, programs, files, "rw=randwrite fsync=1", reads: 0),
            ];
        }
        finally
        {
            foreach (var member in members)
            {
                member.Kill();
                member.WaitForExit();
                member.Dispose();
            }
        }
    }

    private static Server Serve(Programs programs) => Server.Motley(programs, start => start.ArgumentList.Add($"--memory={MemoryBytes}"));

    private static void MakePool(Programs programs, string[] disks)
    {
        programs.Motley(["create", "tank", .. disks]);
        programs.Motley("volume", "create", "tank", "data", "--size", $"{VolumeMebibytes}M", "--scheme", "4+2");
        Array.ForEach(disks, disk => programs.Motley("disk", "set", "tank", disk, "--iops", "100"));
        using var server = Serve(programs);
        server.Fill();
        server.Stop();
    }

    private static Finding Compare(string work, Server server, Programs programs, string[] files, string options, double reads)
    {
        server.Settle();
        var before = Count(files);
        server.Fio.Run($"{options} bs=4k iodepth=1 norandommap io_size={Requests * 4096}");

        while ((long)JsonNode.Parse(programs.Motley("status", "tank", "--json"))!["journalBytes"]! > 0)
        {
            Thread.Sleep(500);
        }

        var outcome = Simulator.Run(new Scenario
        {
            Disks = [.. files.Select(_ => BuiltInDrives.OfSize(DiskBytes))],
            Scheme = Scheme.Parse("4+2"),
            VolumeBytes = (long)VolumeMebibytes << 20,
            MemoryBytes = MemoryBytes,
            Workload = new SyntheticWorkload { Depth = 1, ReadShare = reads, FlushEvery = 1 },
            Requests = Requests,
            WarmUpRequests = 0,
        });
        var simulated = new Samples([outcome.Disks.Sum(disk => disk.Reads + disk.Writes) / (double)Requests]);
        return new Finding(
            work, "", new([(Count(files) - before) / (double)Requests]), Target.Under(1.05), new Peer("simulator", simulated));
    }

    private static int Count(string[] files) => files.Sum(file => File.ReadLines($"{file}.log")
        .Count(line => line.Contains(" Read id=", StringComparison.Ordinal) || line.Contains(" Write id=", StringComparison.Ordinal)));
}
