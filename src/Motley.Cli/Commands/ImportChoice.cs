using Motley.Cli.Output;

namespace Motley.Cli.Commands;

/// <summary>Decides which of the pools that were found are meant. A risky import must mean exactly one.</summary>
/// <param name="NameOrId">What <c>--pool</c> says, if it was given.</param>
/// <param name="Force">Whether <c>--force</c> was given.</param>
/// <param name="Destroyed">Whether <c>--destroyed</c> was given.</param>
internal sealed record ImportChoice(string? NameOrId, bool Force, bool Destroyed)
{
    public List<FoundPool> Among(IReadOnlyList<FoundPool> found)
    {
        var named = found.Where(IsNamed).ToList();
        var chosen = named.FindAll(pool => pool.IsDestroyed == Destroyed);
        var (finding, advice) = (found, named, chosen) switch
        {
            ([], _, _) => ("Found no disk of any pool there", "Name the disks themselves, or the folder that holds them."),
            (_, [], _) => ($"Found no pool '{NameOrId}', only {Describe(found)}", "Give one of these to --pool."),
            (_, _, []) when Destroyed => ($"Found no destroyed pool, only {Describe(named)}", "Leave out --destroyed."),
            (_, _, []) => ($"Found only what has been destroyed: {Describe(named)}", "To bring it back, add --destroyed."),
            _ when chosen.DistinctBy(pool => pool.Name).Count() < chosen.Count =>
                ($"Found pools that share a name: {Describe(chosen)}", "Choose one with --pool ID."),
            (_, _, [_, _, ..]) when Force || Destroyed => ($"Found {Describe(chosen)}", "Choose one with --pool NAME."),
            _ => (null, null),
        };
        return finding is null
            ? chosen
            : throw new MotleyException(MotleyError.Refused, $"{finding}. Nothing was changed. {advice}");
    }

    private static string Describe(IEnumerable<FoundPool> pools) =>
        Prose.List(pools.Select(pool => $"{pool.Name} (id {pool.Id}, {Prose.Count(pool.Disks.Count, "disk")})"));

    private bool IsNamed(FoundPool pool) =>
        NameOrId is null || NameOrId == pool.Name || (Guid.TryParse(NameOrId, out var id) && id == pool.Id);
}
