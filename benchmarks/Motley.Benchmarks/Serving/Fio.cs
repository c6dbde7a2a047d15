using System.Text.Json.Nodes;

namespace Motley.Benchmarks.Serving;

/// <summary>fio, aimed at one export or file. Options are written as in a job file, with spaces between them.</summary>
internal sealed class Fio(Programs programs, params string[] aim)
{
    private readonly HashSet<Load> _warm = [];

    public Rate Run(string options)
    {
        programs.Run("fio", [
            "--name=job", .. aim, "--group_reporting", "--output-format=json", $"--output={programs["fio.json"]}",
            .. options.Split(' ').Select(option => "--" + option)]);
        var job = JsonNode.Parse(File.ReadAllText(programs["fio.json"]))!["jobs"]![0]!;
        return new(Total("bw_bytes") / 1e6, Total("iops"));

        double Total(string figure) => (double)job["read"]![figure]! + (double)job["write"]![figure]!;
    }

    /// <summary>Writes every byte once, in order.</summary>
    public Rate Fill() => Run(Load.SequentialWrite.Options);

    /// <summary>The first run of a load is not timed: it pays for the compiler, and for memory that was never touched.</summary>
    public void WarmUp(Load load)
    {
        if (_warm.Add(load))
        {
            Run(load.For(Math.Min(2, programs.Settings.Seconds)));
        }
    }

    public double Speed(Load load)
    {
        WarmUp(load);
        return Run(load.For(programs.Settings.Seconds)).MegabytesPerSecond;
    }
}

internal readonly record struct Rate(double MegabytesPerSecond, double RequestsPerSecond);
