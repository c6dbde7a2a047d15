namespace Motley.Benchmarks.Serving;

/// <summary>Drives a 4+2 volume and <c>nbdkit file</c> in turn with fio, and prints the medians side by side.</summary>
internal static class VolumeReport
{
    private const int Rounds = 3;
    private const long Gibibyte = 1L << 30;
    private const string Timed = "time_based runtime=3";

    private static readonly (string Name, string Options)[] Jobs =
    [
        ("Sequential write, fresh, 1 MiB x 8", "rw=write bs=1m iodepth=8 end_fsync=1"),
        ("Sequential overwrite, 1 MiB x 8", "rw=write bs=1m iodepth=8 end_fsync=1"),
        ("Sequential read, 1 MiB x 8", $"rw=read bs=1m iodepth=8 {Timed}"),
        ("Random read, 4 KiB x 32", $"rw=randread bs=4k iodepth=32 {Timed}"),
        ("Random read, 4 KiB x 1", $"rw=randread bs=4k iodepth=1 {Timed}"),
        ("Random write, 4 KiB x 32", $"rw=randwrite bs=4k iodepth=32 end_fsync=1 {Timed}"),
    ];

    public static int Run(string folder)
    {
        Console.WriteLine($"A 1 GiB 4+2 volume on six files in {folder}, and nbdkit on one. Medians of {Rounds} rounds.\n");
        var rounds = Enumerable.Range(0, Rounds).Select(_ => (Ours: MeasureMotley(folder), Theirs: MeasureNbdkit(folder))).ToList();
        Console.WriteLine($"{"",-36}{"Motley MB/s",14}{"nbdkit MB/s",14}{"ratio",8}");
        for (var job = 0; job < Jobs.Length; job++)
        {
            var (ours, theirs) = (Median(rounds, round => round.Ours.Speeds[job]), Median(rounds, round => round.Theirs[job]));
            Console.WriteLine($"{Jobs[job].Name,-36}{ours / 1e6,14:F0}{theirs / 1e6,14:F0}{ours / theirs,7:F2}x");
        }

        var degraded = Median(rounds, round => round.Ours.DegradedSpeed / round.Ours.Speeds[2]);
        Console.WriteLine($"\nSequential read with two disks gone: {degraded:F2}x healthy.");
        Console.WriteLine(
            $"Bytes written, against what 4+2 must write: {Median(rounds, round => round.Ours.Costs[0]):F3}x for fresh space, " +
            $"{Median(rounds, round => round.Ours.Costs[1]):F3}x for an overwrite.");
        return 0;
    }

    private static double Median<T>(List<T> rounds, Func<T, double> figure) => rounds.Select(figure).Order().ElementAt(Rounds / 2);

    private static double[] MeasureNbdkit(string folder)
    {
        using var programs = new Programs(folder);
        using var server = Server.Nbdkit(programs, programs.SparseFile("plain", Gibibyte));
        return Array.ConvertAll(Jobs, job => server.Fio(job.Options));
    }

    private static (List<double> Speeds, List<double> Costs, double DegradedSpeed) MeasureMotley(string folder)
    {
        using var programs = new Programs(folder);
        string[] disks = [.. Enumerable.Range(0, 6).Select(index => programs.SparseFile($"disk{index}", 8 * Gibibyte))];
        programs.Run(Programs.Motley, ["create", "tank", .. disks]);
        programs.Run(Programs.Motley, "volume", "create", "tank", "data", "--size", "1G", "--scheme", "4+2");

        List<double> speeds = [], costs = [];
        using (var server = Server.Motley(programs))
        {
            foreach (var (_, options) in Jobs)
            {
                var before = server.BytesWritten;
                speeds.Add(server.Fio(options));
                if (costs.Count < 2)
                {
                    // The ledger's pages are part of the cost, and a quiet pool takes this long to write the last of them.
                    Thread.Sleep(TimeSpan.FromSeconds(11));
                    costs.Add((server.BytesWritten - before) / (1.5 * Gibibyte));
                }
            }

            server.Stop();
        }

        Array.ForEach(disks[..2], File.Delete);
        using var degraded = Server.Motley(programs);
        return (speeds, costs, degraded.Fio(Jobs[2].Options));
    }
}
