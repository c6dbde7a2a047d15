namespace Motley.Cli.Simulating;

/// <summary>Which settings go together, and which of a file's give way to flags.</summary>
internal static class Agreement
{
    private static readonly string[] OfRequests = ["reads", "size", "write-size", "run-length", "skew", "flush-every"];

    private static readonly (string[] These, string[] Those, string Why)[] Contradictions =
    [
        (["trace", "speed"], ["rate", "bursts", .. OfRequests], "a trace brings its own requests"),
        (["idle"], ["trace", "speed", "rate", "bursts", "depth", "think", .. OfRequests], "an idle pool has no requests"),
        (["rate", "bursts", "speed"], ["depth", "think"], "requests either arrive in their own time, or come from clients that wait"),
    ];

    private static readonly (string Setting, string Needed)[] Needs =
        [("bursts", "rate"), ("speed", "trace"), ("hold-disk", "classic"), ("foreground-copies", "classic")];

    /// <summary>
    /// A flag takes the place of the same key, and of keys that it contradicts: <c>--depth</c> sets a file's <c>rate</c> aside. Only a
    /// trace is too much to drop unasked.
    /// </summary>
    public static Clause[] Merge(IReadOnlyList<Clause> file, IReadOnlyList<Clause> flags)
    {
        Check(file);
        Clause[] merged = [.. file.Where(key => !flags.Any(flag => Overrides(flag, key))), .. flags];
        Check(merged);
        foreach (var (setting, needed) in Needs)
        {
            if (merged.FirstOrDefault(clause => clause.Name == setting && IsOn(clause)) is { } needy
                && !merged.Any(clause => clause.Name == needed))
            {
                throw needy.Origin.Mistake($"{needy.Spelling} means nothing without '{needed}'. Add that, or leave it out.");
            }
        }

        return merged;
    }

    private static bool IsOn(Clause clause) => clause.Choices.Any(choice => choice.Value is not false);

    private static bool Overrides(Clause flag, Clause key) => flag.Name == key.Name || (key.Name != "trace" && Why(flag, key) is not null);

    private static void Check(IReadOnlyList<Clause> clauses)
    {
        foreach (var (index, later) in clauses.Index())
        {
            foreach (var earlier in clauses.Take(index))
            {
                var where = earlier.Origin.IsFlag ? "" : $" ({earlier.Origin})";
                if (earlier.Name == later.Name)
                {
                    throw later.Origin.Mistake($"{later.Spelling} has been given already{where}. Keep one of them.");
                }

                if (Why(earlier, later) is { } why)
                {
                    throw later.Origin.Mistake($"{later.Spelling} cannot go with {earlier.Spelling}{where}: {why}. Keep one of them.");
                }
            }
        }
    }

    private static string? Why(Clause one, Clause other) => !IsOn(one) || !IsOn(other) ? null : Array.Find(Contradictions, rule =>
        (rule.These.Contains(one.Name) && rule.Those.Contains(other.Name))
        || (rule.These.Contains(other.Name) && rule.Those.Contains(one.Name))).Why;
}
