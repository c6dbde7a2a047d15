using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Simulating;

/// <summary>The <c>[[events]]</c> of a scenario file. Each has a time and one verb, and together they make the setting.</summary>
internal static class EventTables
{
    private static readonly string[] Verbs = ["fail", "add", "replace", "remove", "convert", "rebuild", "scrub", "balance", "snapshot"];

    public static bool AreIn(TomlEntry entry) =>
        (NameSyntax.Matches(entry.Key, "events") || NameSyntax.Matches(entry.Key, "event"))
        && entry is TomlEntry.Table or TomlEntry.List { Items: [] or [TomlEntry.Table, ..] };

    /// <summary>One clause, or none if there are no entries.</summary>
    public static Clause[] Read(TomlEntry[] entries)
    {
        if (entries is not [{ Origin: var origin }, ..])
        {
            return [];
        }

        var events = entries.SelectMany(entry => entry is TomlEntry.List list ? list.Items : [entry]).Select(Read).ToArray();
        var text = string.Join(", ", events.Select(read => read.Phrase));
        return [new(Settings.Events, [Settings.Events.Choose(text, [.. events.Select(read => read.Event)], Origin.Flag)], origin)];
    }

    private static (string Phrase, PlannedEvent Event) Read(TomlEntry entry)
    {
        var fields = FieldsOf(entry);
        if (!fields.TryGetValue("at", out var at) || Verbs.Where(fields.ContainsKey).ToArray() is not [var verb])
        {
            throw entry.Origin.Mistake(
                $"An event needs 'at' and one of {Prose.List(Verbs.Select(name => $"'{name}'"))}, such as at = \"30s\" and fail = 0.");
        }

        var (subject, with, folder) = (fields[verb], fields.GetValueOrDefault("with"), entry.Origin.Folder);
        var seconds = at.Origin.Blame(() => DurationSyntax.Seconds(at.Text));
        var drive = with?.Origin.Blame(() => DiskList.Parse(with.Text, folder));
        var planned = subject.Origin.Blame(() => PlannedEvent.Of(seconds, verb, subject.Text, drive, folder));
        return (
            $"{at.Text} {verb}{(PlannedEvent.IsForPool(verb) ? "" : $" {subject.Text}")}{(with is null ? "" : $" with {with.Text}")}",
            new(files => (with ?? subject).Origin.Blame(() => planned.Load(files))));
    }

    private static Dictionary<string, TomlEntry.Scalar> FieldsOf(TomlEntry entry)
    {
        Dictionary<string, TomlEntry.Scalar> fields = [];
        foreach (var field in (entry as TomlEntry.Table)?.Entries ?? [])
        {
            if (Settings.All.Any(setting => NameSyntax.Matches(field.Key, setting.Name)) && !NameSyntax.Matches(field.Key, "failed"))
            {
                throw field.Origin.Mistake($"'{field.Key}' is part of an event here. Move it to the top of the file.");
            }

            var key = field.Origin.Blame(() => NameSyntax.Find(field.Key, "a key of an event", ["at", .. Verbs, "with"], name => name));
            if (field is not TomlEntry.Scalar scalar || !fields.TryAdd(key, scalar))
            {
                throw field.Origin.Mistake($"An event takes one value of '{key}'. Start another with [[events]].");
            }
        }

        return fields;
    }
}
