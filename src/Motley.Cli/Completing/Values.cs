using Motley.Cli.Control;
using Motley.Cli.Syntax;
using Motley.Primitives;
using Motley.Simulation.Reproducing;

namespace Motley.Cli.Completing;

/// <summary>What the names that help gives to values, such as POOL or SIZE|max, can stand for.</summary>
internal static class Values
{
    /// <summary>Asks the shell to complete a path, which it can quote better.</summary>
    public const string Files = ":files";

    public static IEnumerable<string> Of(string? valueName, string? pool = null) =>
        (valueName ?? "").Split('|').SelectMany(name => OfOne(name, pool)).Distinct();

    private static IEnumerable<string> OfOne(string name, string? pool) => name switch
    {
        "POOL" => Pools(),
        "VOLUME" => ServedVolumes(pool).Select(volume => volume.Name),
        SnapshotName.Form => ServedVolumes(pool)
            .SelectMany(volume => volume.Snapshots.Select(snapshot => $"{new SnapshotName(volume.Name, snapshot.Name)}")),
        "SCHEME" => Scheme.Named.Select(scheme => scheme.ToString()),
        "EXPERIMENT" => Experiments.All.Select(experiment => experiment.Name),
        "DIR" or "DISK" or "OLD" or "NEW" or "FILE" or "PATH" or "SCENARIO.toml" => [Files],
        [>= 'a' and <= 'z', ..] => [name],
        _ => [],
    };

    /// <summary>Only a server is asked, and not for long, so that the Tab key never wakes a disk or hangs.</summary>
    private static IReadOnlyList<VolumeStatus> ServedVolumes(string? pool)
    {
        if (pool is null || !Names.IsValid(pool))
        {
            return [];
        }

        var asking = ControlClient.TryAskAsync(new RunFiles(new PoolOptions().Home, pool), new Describe());
        Task.WaitAny([asking], ControlProtocol.Patience);
        return asking.IsCompletedSuccessfully ? asking.Result?.Status.Volumes ?? [] : [];
    }

    /// <summary>Only lists the host records, so it waits for no disk, lock or server.</summary>
    private static IReadOnlyList<string> Pools()
    {
        try
        {
            return Pool.List(new PoolOptions());
        }
        catch (MotleyException)
        {
            return [];
        }
    }
}
