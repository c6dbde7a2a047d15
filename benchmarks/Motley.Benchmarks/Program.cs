using System.CommandLine;
using Motley.Benchmarks.Comparing;
using Motley.Benchmarks.Replay;
using Motley.Benchmarks.Serving;
using Motley.Benchmarks.Simulating;

var usual = new Settings();
var rows = new Argument<string[]>("ROW")
{
    Description = "What to measure; all of it unless given.\n" + string.Join('\n', Row.All.Select(row => $"{row.Name,-12}{row.Summary}")),
};
rows.Validators.Add(given =>
{
    foreach (var name in given.Tokens.Select(token => token.Value).Except(Row.All.Select(row => row.Name)))
    {
        given.AddError($"There is no row called '{name}'.");
    }
});
var folders = new Option<DirectoryInfo[]>("--in")
{
    Description = "Where to put the files that stand for disks. Give it again to measure on another file system too.",
    HelpName = "FOLDER",
    DefaultValueFactory = _ => [new(usual.Folder)],
    Recursive = true,
}.AcceptExistingOnly();
var motley = new Option<FileInfo>("--motley")
{
    Description = "An installed motley to measure, in place of this checkout's.",
    HelpName = "PROGRAM",
    Recursive = true,
}.AcceptExistingOnly();
var rounds = Count("--rounds", "How many times each figure is measured.", usual.Rounds, least: 1);
var seconds = Count("--seconds", "How long each timed load runs.", usual.Seconds, least: 1);
var range = Count("--mebibytes", "The size of the range that is written first and then driven.", usual.RangeMebibytes, least: 16);

var trace = new Argument<FileInfo>("TRACE").AcceptExistingOnly();
var scale = new Command("scale", "Times and memory on twelve sparse 10 TiB files.");
var simulator = new Command("simulator", "Requests simulated for each second of CPU.");
var replay = new Command("replay", "The model of a Cheetah 15K.5 beside a trace of the real drive.") { trace };
var root = new RootCommand("Measures Motley and its peers in turn, and prints medians, ratios and targets.")
{
    rows, folders, rounds, seconds, range, motley, scale, simulator, replay,
};
root.HelpName = "scripts/benchmark";
root.Directives.Clear();
root.SetAction(given => Scorecard.Run(Row.Named(given.GetRequiredValue(rows)), Places(given)));
scale.SetAction(given => Array.ForEach(Places(given), ScaleReport.Run));
simulator.SetAction(_ => SimulatorReport.Run());
replay.SetAction(given => ReplayReport.Run(given.GetRequiredValue(trace).FullName));

var parsed = root.Parse(args);
if (parsed.Errors.Count > 0)
{
    Console.Error.WriteLine($"{string.Join('\n', parsed.Errors.Select(error => error.Message))}\nFor help: {root.HelpName} --help");
    return 2;
}

try
{
    return parsed.Invoke(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
}
catch (Exception failure) when (failure is NotMeasuredException or OperationCanceledException)
{
    Console.Error.WriteLine(failure.Message);
    return 1;
}

Settings[] Places(ParseResult given) => Array.ConvertAll(given.GetRequiredValue(folders), folder => new Settings
{
    Folder = folder.FullName,
    Motley = given.GetValue(motley)?.FullName ?? usual.Motley,
    Rounds = given.GetValue(rounds),
    Seconds = given.GetValue(seconds),
    RangeMebibytes = given.GetValue(range),
});

static Option<int> Count(string name, string description, int usual, int least)
{
    var option = new Option<int>(name) { Description = description, HelpName = "N", DefaultValueFactory = _ => usual };
    option.Validators.Add(given =>
    {
        if (given.Tokens is [var token] && int.TryParse(token.Value, out var count) && count < least)
        {
            given.AddError($"{name} must be at least {least}.");
        }
    });
    return option;
}
