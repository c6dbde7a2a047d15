using System.Text.RegularExpressions;
using Motley.Cli.Syntax;
using Motley.Simulation;

namespace Motley.Cli.Simulating;

/// <summary>An event whose drive files have yet to be read.</summary>
internal sealed partial record PlannedEvent(Func<InputFiles, IEnumerable<DiskEvent>> Load)
{
    public const string Examples =
        "30s fail 0, 40s rebuild, 1min replace 0 with 8TB, 2min add 4TB, 2min balance, 1h remove 1, 2h convert parity2, 3h scrub";

    [GeneratedRegex(
        @"\A(?<at>.+?)\s+((?<verb>rebuild|scrub|balance|snapshot)|" +
        @"(?<verb>fail|add|replace|remove|convert)\s+((disk|to)\s+)?(?<subject>.+?)(\s+with\s+(?<drive>.+))?)\z",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant | RegexOptions.NonBacktracking)]
    private static partial Regex Phrase { get; }

    /// <summary>Reads <c>30s fail 0, 1min replace 0 with 8TB, 2min add 2x4TB</c>, or <c>none</c>.</summary>
    /// <exception cref="FormatException">The text is no such list.</exception>
    public static IReadOnlyList<PlannedEvent> ParseList(string text, string folder) => NameSyntax.Matches(text, "none")
        ? []
        : [.. text.Split(',', StringSplitOptions.TrimEntries).Select(phrase => Parse(phrase, folder))];

    public static bool IsForPool(string verb) => verb is "rebuild" or "scrub" or "balance" or "snapshot";

    /// <summary>Takes the verb in lower case, the disk's number, the disks to add or the scheme, and any drive to replace with.</summary>
    /// <exception cref="FormatException">These make no event.</exception>
    public static PlannedEvent Of(double atSeconds, string verb, string subject, DiskList? drive, string folder) => (verb, drive) switch
    {
        ("fail", null) => Just(new DiskEvent.Fail(atSeconds, NumberSyntax.Count(subject, 0))),
        ("remove", null) => Just(new DiskEvent.Remove(atSeconds, NumberSyntax.Count(subject, 0))),
        ("convert", null) => Just(new DiskEvent.Convert(atSeconds, Scheme.Parse(subject))),
        ("add", null) => Add(atSeconds, DiskList.Parse(subject, folder)),
        ("replace", null or { Count: 1 }) => Replace(atSeconds, NumberSyntax.Count(subject, 0), drive),
        (_, null) when IsForPool(verb) && subject.ToLowerInvariant() is not ("" or "true") =>
            throw new FormatException($"'{verb}' is for the whole pool. Write {verb} = true."),
        ("rebuild", null) => Just(new DiskEvent.Rebuild(atSeconds)),
        ("scrub", null) => Just(new DiskEvent.Scrub(atSeconds)),
        ("snapshot", null) => Just(new DiskEvent.TakeSnapshot(atSeconds)),
        ("balance", null) => Just(new DiskEvent.Balance(atSeconds)),
        _ => throw new FormatException("'with' goes only with 'replace', and names one drive."),
    };

    private static PlannedEvent Parse(string phrase, string folder) => Phrase.Match(phrase) is { Success: true, Groups: var parts }
        ? Of(
            DurationSyntax.Seconds(parts["at"].Value),
            parts["verb"].Value.ToLowerInvariant(),
            parts["subject"].Value,
            parts["drive"].Success ? DiskList.Parse(parts["drive"].Value, folder) : null,
            folder)
        : throw new FormatException($"'{phrase}' is not an event. Write them like this: {Examples}.");

    private static PlannedEvent Just(DiskEvent happening) => new(_ => [happening]);

    private static PlannedEvent Add(double atSeconds, DiskList disks) =>
        new(files => Array.ConvertAll(files.Drives(disks), drive => new DiskEvent.Add(atSeconds, drive)));

    private static PlannedEvent Replace(double atSeconds, int disk, DiskList? drive) =>
        new(files => [new DiskEvent.Replace(atSeconds, disk, drive is null ? null : files.Drives(drive)[0])]);
}
