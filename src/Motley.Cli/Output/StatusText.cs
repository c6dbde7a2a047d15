using Motley.Cli.Control;

namespace Motley.Cli.Output;

/// <summary>How <c>motley status</c> was asked to print. The numbers are part of <see cref="ControlProtocol"/>.</summary>
[Flags]
internal enum StatusForm : byte
{
    Plain = 0,
    Colour = 1,
    History = 2,
    Json = 4,
}

/// <summary>All that <c>motley status</c> prints.</summary>
internal static class StatusText
{
    public const int RecentEvents = 5;

    /// <summary>Whole lines, which are safe to print.</summary>
    public static string Of(Report report, StatusForm form) =>
        form.HasFlag(StatusForm.Json) ? StatusJson.Of(report) + '\n' : string.Join('\n', Paragraphs(report, form));

    private static IEnumerable<string> Paragraphs(Report report, StatusForm form)
    {
        var (pool, hasColour) = (report.Status, form.HasFlag(StatusForm.Colour));
        yield return string.Concat(StatusSummary.Tell(report).Select(Line));
        if (pool.Volumes.Count > 0)
        {
            yield return StatusTables.Volumes(report).Draw(hasColour);
        }

        yield return StatusTables.Disks(pool).Draw(hasColour);
        if (pool.Events.Count > 0)
        {
            var events = form.HasFlag(StatusForm.History) ? pool.Events : pool.Events.TakeLast(RecentEvents);
            yield return StatusTables.Events(events).Draw(hasColour);
        }

        if (pool.State != Health.Failed && !pool.IsReadOnly)
        {
            yield return Line(StatusSummary.Room(pool));
        }
    }

    private static string Line(string text) => Quoting.Printable(text) + '\n';
}
