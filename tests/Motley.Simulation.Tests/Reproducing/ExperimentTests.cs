using Motley.Simulation.Reproducing;

namespace Motley.Simulation.Tests.Reproducing;

public class ExperimentTests(ITestOutputHelper output)
{
    public static TheoryData<string> Names => [.. Experiments.All.Select(experiment => experiment.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void Every_published_figure_holds_or_misses_for_a_known_cause(string name)
    {
        var findings = Experiments.All.Single(experiment => experiment.Name == name).Run(CancellationToken.None);

        findings.ToList().ForEach(row => output.WriteLine($"{row.Figure}: {row.Published:G4} against {row.Measured:G4}, {row.Holds}"));
        Assert.NotEmpty(findings);
        Assert.DoesNotContain(findings, finding => finding.IsUnexplainedMiss);
    }
}
