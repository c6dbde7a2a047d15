using Motley.Cli.Syntax;

namespace Motley.Cli.Simulating;

/// <summary>
/// Reads a scenario: settings at the top, then an optional <c>[sweep]</c> and any number of <c>[[events]]</c>. A list at the top is
/// a sweep too, where it can mean nothing else.
/// </summary>
internal static class ScenarioFile
{
    /// <exception cref="MotleyException">Something is wrong. The message gives the file, the line and the cause.</exception>
    public static Clause[] Parse(string text, string file)
    {
        var entries = TomlEntry.ParseAll(text, file).ToLookup(EventTables.AreIn);
        return [.. entries[false].SelectMany(Read), .. EventTables.Read([.. entries[true]])];
    }

    private static IEnumerable<Clause> Read(TomlEntry entry) => entry switch
    {
        TomlEntry.Table table when NameSyntax.Matches(table.Key, "sweep") => table.Entries.Select(Sweep),
        TomlEntry.Table => throw entry.Origin.Mistake(
            $"'{entry.Key}' cannot be a table.{NameSyntax.Suggestion(entry.Key, ["sweep", "events"])} " +
            "Settings go at the top of the file, before [sweep] and [[events]]."),
        TomlEntry.List when SettingOf(entry).TakesList => throw entry.Origin.Mistake(
            $"A list of '{entry.Key}' could be one value or a sweep. For one value, write one string with commas. " +
            "For a sweep, move the line under [sweep]."),
        TomlEntry.List => [Sweep(entry)],
        _ => [new Clause(SettingOf(entry), [Choose(entry)], entry.Origin)],
    };

    private static Clause Sweep(TomlEntry entry) => entry is TomlEntry.List { Items: [_, ..] items }
        ? new Clause(SettingOf(entry), Array.ConvertAll(items, Choose), entry.Origin, IsSwept: true)
        : throw entry.Origin.Mistake(
            $"To sweep '{SettingOf(entry).Name}', list its values in brackets. To give it one value, put it at the top of the file.");

    private static Choice Choose(TomlEntry entry)
    {
        var setting = SettingOf(entry);
        return entry is TomlEntry.Scalar scalar
            ? entry.Origin.Blame(() => setting.Read(scalar.Text, entry.Origin))
            : throw entry.Origin.Mistake($"Each value of '{entry.Key}' must be a number or a string.");
    }

    private static Setting SettingOf(TomlEntry entry) => entry.Origin.Blame(() => Settings.Find(entry.Key));
}
