using Motley.Simulation.Reproducing;

namespace Motley.Cli.Completing;

/// <summary>What the names that help gives to values, such as POOL or SIZE|max, can stand for.</summary>
internal static class Values
{
    /// <summary>Asks the shell to complete a path, which it can quote better.</summary>
    public const string Files = ":files";

    public static IEnumerable<string> Of(string? valueName) => (valueName ?? "").Split('|').SelectMany(OfOne).Distinct();

    private static IEnumerable<string> OfOne(string name) => name switch
    {
        "POOL" => Pools(),
        "SCHEME" => Scheme.Named.Select(scheme => scheme.ToString()),
        "EXPERIMENT" => Experiments.All.Select(experiment => experiment.Name),
        "DIR" or "DISK" or "OLD" or "NEW" or "FILE" or "PATH" or "SCENARIO.toml" => [Files],
        [>= 'a' and <= 'z', ..] => [name],
        _ => [],
    };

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
