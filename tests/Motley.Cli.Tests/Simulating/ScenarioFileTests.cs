using System.Text;
using Motley.Simulation;
using Motley.Simulation.Workloads;

namespace Motley.Cli.Tests.Simulating;

public class ScenarioFileTests : StudyTest
{
    private const string Sample = "# Café\n\n  Disks = ' 2 × 4TB '\nWARM_UP\t= 5\nreadsFirst = true\n'Run Length' = 2.5\n\n" +
        "[[Events]]\nAt = '1.5 min'\nFAIL = 1\n";

    [Theory]
    [InlineData("utf-8", false, "\n")]
    [InlineData("utf-8", true, "\r\n")]
    [InlineData("utf-8", false, "\r")]
    [InlineData("utf-16", true, "\r\n")]
    [InlineData("utf-16BE", true, "\n")]
    public void A_scenario_is_read_however_it_was_saved(string encodingName, bool hasMark, string lineEnd)
    {
        var encoding = Encoding.GetEncoding(encodingName);
        File.WriteAllBytes(ScenarioPath, [.. hasMark ? encoding.GetPreamble() : [], .. encoding.GetBytes(Sample.Replace("\n", lineEnd))]);

        var scenario = Prepare(ScenarioPath).Trials.Single().Scenario;

        Assert.Equal((2, 5, true), (scenario.Disks.Count, scenario.WarmUpRequests, scenario.ReadsFirst));
        Assert.Equal(2.5, ((SyntheticWorkload)scenario.Workload).RunLength);
        Assert.Equal([new DiskEvent.Fail(90, 1)], scenario.Events);
    }

    [Theory]
    [InlineData("disks\u00a0=\u00a0'2\u00a0x\u00a04\u00a0TB'")]
    [InlineData("disks = '4TB,\u00a04\u00a0TB'")]
    public void No_break_spaces_count_as_spaces(string toml) => Assert.Equal(2, FromFile(toml).Trials[0].Scenario.Disks.Count);

    [Fact]
    public void Switches_may_be_in_any_letter_case_and_paths_keep_theirs()
    {
        File.WriteAllText(Rig.Folder["TRUE.json"], Samples.Drive("flash"));

        var trials = FromFile("disks = 'TRUE.json' # one's own\nempty = True\nreads-first = [TRUE, False]").Trials;

        Assert.Equal([true, false], trials.Select(trial => trial.Scenario.ReadsFirst));
    }

    [Theory]
    [InlineData("[[events]]\nat = '1s'\nfail = 0\n[[event]]\nat = '2s'\nreplace = 0")]
    [InlineData("events = [{ at = '1s', fail = 0 }, { at = '2s', replace = 0 }]")]
    [InlineData("events = '1s fail 0, 2s replace 0'")]
    public void Events_are_the_same_in_every_form(string toml) => Assert.Equal(
        [new DiskEvent.Fail(1, 0), new DiskEvent.Replace(2, 0, null)], FromFile($"disks = '3x1TB'\n{toml}").Trials[0].Scenario.Events);

    [Theory]
    [InlineData("[Sweep]\nseed = [4, 5]")]
    [InlineData("sweep.seed = [4, 5]")]
    [InlineData("sweep = { seed = [4, '5'] }")]
    [InlineData("seed = [\n  4,\n  5,\n]")]
    public void Sweeps_are_the_same_in_every_form(string toml) =>
        Assert.Equal([4, 5], FromFile($"disks = '3x1TB'\n{toml}").Trials.Select(trial => trial.Scenario.Seed));

    [Theory]
    [InlineData("shceme = 'mirror'", 2, "Did you mean 'scheme'?")]
    [InlineData("\nsize = 4K", 3, "text in straight quotes")]
    [InlineData("size = “4K”", 2, "text in straight quotes")]
    [InlineData("reads = 0,75", 2, "not TOML")]
    [InlineData("reads = 75", 2, "0.75 or 75%")]
    [InlineData("size = '1,5K'", 2, "its weight")]
    [InlineData("size = '4G'", 2, "too large")]
    [InlineData("rate = nan", 2, "not a number")]
    [InlineData("rate = 2024-01-02", 2, "not a number")]
    [InlineData("think = 5", 2, "unit")]
    [InlineData("skew = '0.8/0.2'", 2, "percentages")]
    [InlineData("classic = 1", 2, "true nor false")]
    [InlineData("warm-up = 1\nWarm_Up = 2", 3, "line 2")]
    [InlineData("rate = 1\n\ndepth = 2", 4, "cannot go with 'rate'")]
    [InlineData("size = ['4K', '8K']", 2, "one value or a sweep")]
    [InlineData("rate = [\n1,\n'fast']", 4, "'fast'")]
    [InlineData("rate = [[1]]", 2, "a number or a string")]
    [InlineData("trace = 'missing.csv'", 2, "no such file")]
    [InlineData("[sweeps]\nrate = [1]", 2, "Did you mean 'sweep'?")]
    [InlineData("[sweep]\nrate = []", 3, "list its values")]
    [InlineData("[sweep]\nrate = [1]\nseed = 3", 4, "top of the file")]
    [InlineData("[[events]]\nfail = 0", 2, "needs 'at'")]
    [InlineData("[[events]]\nat = '1s'\nfail = 0\nadd = '1TB'", 2, "one of")]
    [InlineData("[[events]]\nat = 30\nfail = 0", 3, "unit")]
    [InlineData("[[events]]\nat = '1s'\nreplase = 0", 4, "Did you mean 'replace'?")]
    [InlineData("[[events]]\nat = '1s'\nfail = [0, 1]", 4, "one value")]
    [InlineData("[[events]]\nat = '1s'\nfail = 0\nrate = 5", 5, "top of the file")]
    [InlineData("[[events]]\nat = '1s'\nreplace = 0\nwith = '2x1TB'", 4, "one drive")]
    [InlineData("[[events]]\nat = '1s'\nadd = 'missing.json'", 4, "no such file")]
    public void A_mistake_is_given_with_its_file_line_and_cause(string toml, int line, string cause)
    {
        var message = Assert.Throws<MotleyException>(() => FromFile($"disks = '3x1TB'\n{toml}")).Message;

        Assert.StartsWith($"{ScenarioPath}, line {line}: ", message);
        Assert.Contains(cause, message);
    }

    [Theory]
    [InlineData("a = ", "[", "")]
    [InlineData("a = ", "{b=", "")]
    [InlineData("", "a.", "a = 1")]
    [InlineData("", "# padding, many times over, that takes the file past its limit\n", "disks = '1TB'")]
    public void What_is_endless_is_refused(string start, string repeated, string end) => Assert.StartsWith(
        ScenarioPath,
        Assert.Throws<MotleyException>(() => FromFile($"{start}{string.Concat(Enumerable.Repeat(repeated, 20_000))}{end}")).Message);

    [Fact]
    public void Paths_are_relative_to_the_scenario()
    {
        Directory.CreateDirectory(Rig.Folder["plans"]);
        File.WriteAllText(Rig.Folder["plans/flash.json"], Samples.Drive("flash"));
        File.WriteAllText(Rig.Folder["plans/load.csv"], Samples.Trace);
        File.WriteAllText(Rig.Folder["plans/s.toml"], "disks = '2xflash.json'\ntrace = 'load.csv'\nevents = '1s add flash.json'");

        var scenario = Prepare(Rig.Folder["plans/s.toml"]).Trials[0].Scenario;

        Assert.Equal(["flash", "flash"], scenario.Disks.Select(drive => drive.Name));
        Assert.True(scenario is { Workload: TraceWorkload, Events: [DiskEvent.Add(1, { Name: "flash" })] });
    }
}
