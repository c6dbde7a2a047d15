using Motley.Cli.Syntax;
using Motley.Models.Drives;
using Motley.Simulation;
using Motley.Simulation.Text;
using Motley.Simulation.Traces;

namespace Motley.Cli.Simulating;

/// <summary>The files that one command reads. Each is opened once, however many disks or runs name it.</summary>
internal sealed class InputFiles
{
    public const int MostScenarioBytes = 1 << 20;

    private readonly List<string> _paths = [];
    private readonly Dictionary<string, DriveProfile> _drives = [];
    private readonly Dictionary<string, TraceFile> _traces = [];

    public IReadOnlyList<string> Paths => _paths;

    /// <summary>What had to be assumed about them.</summary>
    public IEnumerable<string> Notes => _traces.Values.SelectMany(trace => trace.Notes).Distinct();

    public Clause[] Scenario(string path)
    {
        _paths.Add(path);
        return ScenarioFile.Parse(TextFile.ReadAll(path, MostScenarioBytes), path);
    }

    public DriveProfile[] Drives(DiskList list) => list.Load(SimulationLimits.Disks, path => Once(_drives, path, ReadDrive));

    public TraceFile Trace(string path) => Once(_traces, path, TraceFile.Read);

    private static DriveProfile ReadDrive(string path)
    {
        try
        {
            return DriveFile.Parse(TextFile.ReadAll(path, DriveFile.MostCharacters), path);
        }
        catch (FormatException failure)
        {
            throw new MotleyException(MotleyError.InvalidArgument, failure.Message);
        }
    }

    private T Once<T>(Dictionary<string, T> opened, string path, Func<string, T> open)
    {
        if (!opened.TryGetValue(path, out var content))
        {
            _paths.Add(path);
            opened[path] = content = open(path);
        }

        return content;
    }
}
