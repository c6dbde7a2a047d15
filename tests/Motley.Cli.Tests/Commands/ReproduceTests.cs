using System.Text.Json.Nodes;
using Motley.Simulation.Reproducing;
using Motley.Simulation.Reproducing.Han;

namespace Motley.Cli.Tests.Commands;

public class ReproduceTests : RigTest
{
    [Fact]
    public void One_experiment_gives_its_findings_as_json_and_as_a_page()
    {
        var quickest = new DriveExperiment();

        var report = JsonNode.Parse(Rig.Run("reproduce", quickest.Name.ToUpperInvariant(), "--json", "--html", "page.html"));

        var rows = report["results"].AsArray().Select(row => new Finding(
            (string)row["experiment"],
            (string)row["figure"],
            (double)row["published"],
            (double)row["measured"],
            (string)row["within"],
            (bool)row["holds"]));
        Assert.NotEmpty(rows);
        Assert.Equal(quickest.Run(CancellationToken.None), rows);
        Assert.Contains("<svg", File.ReadAllText(Rig.Folder["page.html"]));
    }

    [Fact]
    public void An_unknown_experiment_lists_the_known_ones()
    {
        var message = Rig.Fail(2, "reproduce", "cold-fusion");

        Assert.All(Experiments.All, experiment => Assert.Contains(experiment.Name, message));
    }
}
