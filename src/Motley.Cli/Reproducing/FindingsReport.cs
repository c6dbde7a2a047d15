using Motley.Cli.Charts;
using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Simulation.Reproducing;
using static Motley.Cli.Reports.ArticleColumn;

namespace Motley.Cli.Reproducing;

/// <summary>An experiment that has been run.</summary>
internal sealed record Reproduction(string Name, string Title, string Source, IReadOnlyList<Finding> Findings);

/// <summary>Published figures beside measured ones, for people and for scripts.</summary>
internal sealed class FindingsReport(IReadOnlyList<Reproduction> experiments)
{
    private const string No = "NO";

    private readonly Finding[] _findings = [.. experiments.SelectMany(experiment => experiment.Findings)];

    /// <summary>A miss whose cause is known is shown as a miss, but is no failure of the command.</summary>
    public int ExitCode => _findings.Any(finding => finding.IsUnexplainedMiss) ? Cli.ExitCode.Failed : Cli.ExitCode.Done;

    public object Json => new
    {
        holds = Misses == 0,
        experiments = experiments.Select(run => new { name = run.Name, title = run.Title, source = run.Source }),
        results = _findings.Select(finding => new
        {
            experiment = finding.Experiment,
            figure = finding.Figure,
            published = finding.Published,
            measured = finding.Measured,
            within = finding.Within,
            holds = finding.Holds,
            cause = finding.Cause,
        }),
    };

    public Article Article => new("Published and measured",
    [
        new Headlines([($"{_findings.Length - Misses} of {_findings.Length}", "figures hold")]),
        .. experiments.SelectMany(Section),
        Misses == 0
            ? new Paragraph($"Every figure holds: {_findings.Length} of {_findings.Length}.")
            : new Paragraph($"{Misses} of {_findings.Length} figures did not hold.", IsWarning: true),
    ]);

    private int Misses => _findings.Count(finding => !finding.Holds);

    private static Part[] Section(Reproduction experiment) =>
    [
        new Heading($"{experiment.Name}: {experiment.Title}"),
        new Paragraph($"Source: {experiment.Source}"),
        new Sheet("",
        [
            Words("Figure", experiment.Findings.Select(finding => finding.Figure)),
            Figures("Published", experiment.Findings.Select(finding => Figure.Of(finding.Published))),
            Figures("Measured", experiment.Findings.Select(finding => Figure.Of(finding.Measured))),
            Words("Holds", experiment.Findings.Select(finding => finding.Holds ? "yes" : No)) with { Timer = No },
            Words("Within", experiment.Findings.Select(finding => finding.Within)),
        ]),
        .. experiment.Findings.Where(finding => finding.Cause is not null)
            .Select(finding => new Paragraph($"{finding.Figure}: {finding.Cause}", IsWarning: true)),
        new Gallery(Ratios(experiment.Findings)),
    ];

    /// <summary>The figures have unlike units, so only their ratios can share an axis.</summary>
    private static IEnumerable<Chart> Ratios(IEnumerable<Finding> findings) => findings
        .Select(finding => new Bar(finding.Figure, 100 * finding.Measured / finding.Published, IsDoubtful: !finding.Holds))
        .Where(bar => double.IsFinite(bar.Value))
        .Chunk(8)
        .Select(bars => new BarChart("Measured beside published", "% of the published figure", bars)
        {
            Kinds = ("holds", "does not hold"),
            Target = 100,
        });
}
