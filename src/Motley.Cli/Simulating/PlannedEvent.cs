using System.Text.RegularExpressions;
using Motley.Cli.Syntax;
using Motley.Simulation;

namespace Motley.Cli.Simulating;

/// <summary>An event whose drive files have yet to be read.</summary>
internal sealed partial record PlannedEvent(Func<InputFiles, IEnumerable<DiskEvent>> Load)
{
    [GeneratedRegex(
        @"\A(?<at>.+?)\s+((?<verb>rebuild|scrub)|(?<verb>fail|add|replace)\s+(disk\s+)?(?<subject>.+?)(\s+with\s+(?<drive>.+))?)\z",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant | RegexOptions.NonBacktracking)]
    private static partial Regex Phrase { get; }

    /// <summary>Reads <c>30s fail 0, 1min replace 0 with 8TB, 2min add 2x4TB</c>, or <c>none</c>.</summary>
    /// <exception cref="FormatException">The text is no such list.</exception>
    public static IReadOnlyList<PlannedEvent> ParseList(string text, string folder) => NameSyntax.Matches(text, "none")
        ? []
        : [.. text.Split(',', StringSplitOptions.TrimEntries).Select(phrase => Parse(phrase, folder))];

    /// <summary>Takes the verb in lower case, the disk's number or the disks to add, and the drive that replaces it, if any.</summary>
    /// <exception cref="FormatException">These make no event.</exception>
    public static PlannedEvent Of(double atSeconds, string verb, string subject, DiskList? drive, string folder) => (verb, drive) switch
    {
        ("fail", null) => Fail(atSeconds, NumberSyntax.Count(subject, 0)),
        ("add", null) => Add(atSeconds, DiskList.Parse(subject, folder)),
        ("replace", null or { Count: 1 }) => Replace(atSeconds, NumberSyntax.Count(subject, 0), drive),
        ("rebuild" or "scrub", null) when subject.ToLowerInvariant() is not ("" or "true") =>
            throw new FormatException($"'{verb}' is for the whole pool. Write {verb} = true."),
        ("rebuild", null) => new(_ => [new DiskEvent.Rebuild(atSeconds)]),
        ("scrub", null) => new(_ => [new DiskEvent.Scrub(atSeconds)]),
        _ => throw new FormatException("'with' goes only with 'replace', and names one drive."),
    };

    private static PlannedEvent Parse(string phrase, string folder) => Phrase.Match(phrase) is { Success: true, Groups: var parts }
        ? Of(
            DurationSyntax.Seconds(parts["at"].Value),
            parts["verb"].Value.ToLowerInvariant(),
            parts["subject"].Value,
            parts["drive"].Success ? DiskList.Parse(parts["drive"].Value, folder) : null,
            folder)
        : throw new FormatException(
            $"'{phrase}' is not an event. Write it like 30s fail 0, 40s rebuild, 1min replace 0 with 8TB, 2min add 4TB or 3min scrub.");

    private static PlannedEvent Fail(double atSeconds, int disk) => new(_ => [new DiskEvent.Fail(atSeconds, disk)]);

    private static PlannedEvent Add(double atSeconds, DiskList disks) =>
        new(files => Array.ConvertAll(files.Drives(disks), drive => new DiskEvent.Add(atSeconds, drive)));

    private static PlannedEvent Replace(double atSeconds, int disk, DiskList? drive) =>
        new(files => [new DiskEvent.Replace(atSeconds, disk, drive is null ? null : files.Drives(drive)[0])]);
}
