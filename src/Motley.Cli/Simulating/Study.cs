using Motley.Cli.Syntax;
using Motley.Simulation;

namespace Motley.Cli.Simulating;

/// <summary>One run of a study, with its choice for each swept setting.</summary>
internal sealed record Trial(IReadOnlyList<Choice> Choices, Scenario Scenario);

/// <summary>A trial and how it came out.</summary>
internal sealed record Result(Trial Trial, Outcome Outcome);

/// <summary>All the runs that one command asks for: one for each combination of the swept settings, the last changing fastest.</summary>
internal sealed class Study
{
    public const int MostRuns = 1000;

    /// <summary>Reads the files that the clauses name, and checks every run.</summary>
    public Study(string? file, IReadOnlyList<Clause> flags, InputFiles files)
    {
        var clauses = Agreement.Merge(file is null ? [] : files.Scenario(file), flags);
        if (!clauses.Any(clause => clause.Name == "disks"))
        {
            throw file is null
                ? new UsageException("Name the disks, such as --disks 2x4TB,8TB, or a scenario file.")
                : Refusal($"{file} names no disks. Add a line like disks = \"2x4TB,8TB\", or give --disks.");
        }

        File = file;
        Fixed = [.. clauses.Where(clause => !clause.IsSwept)];
        Swept = [.. clauses.Where(clause => clause.IsSwept)];
        var common = Apply(Fixed.Select(clause => clause.Choices[0]), new Draft(files));
        Trials = [.. Combinations().Select(choices => Prepare(choices, Apply(choices, common)))];
        Notes = [.. files.Notes];
    }

    public string? File { get; }

    public IReadOnlyList<Clause> Fixed { get; }

    public IReadOnlyList<Clause> Swept { get; }

    public IReadOnlyList<Trial> Trials { get; }

    /// <summary>What had to be assumed about the files, as sentences.</summary>
    public IReadOnlyList<string> Notes { get; }

    /// <summary>Spreads the runs over the cores. The first to fail stops the others.</summary>
    public async Task<Result[]> RunAsync()
    {
        var results = new Result[Trials.Count];
        await Parallel.ForAsync(0, results.Length, (index, stop) =>
        {
            var trial = Trials[index];
            results[index] = new Result(trial, Blame(trial.Choices, () => Simulator.Run(trial.Scenario, stop)));
            return ValueTask.CompletedTask;
        });
        return results;
    }

    public string Title(string subject) => File is null ? subject : $"{Path.GetFileName(File)}: {subject}";

    /// <summary>Such as "scheme mirror, rate 200".</summary>
    public string LabelOf(IReadOnlyList<Choice> choices, Clause? without = null) => string.Join(
        ", ", Swept.Zip(choices).Where(pair => pair.First != without).Select(pair => $"{pair.First.Name} {pair.Second.Text}"));

    private static Draft Apply(IEnumerable<Choice> choices, Draft start) =>
        choices.Aggregate(start, (draft, choice) => choice.ApplyTo(draft));

    private static MotleyException Refusal(string message) => new(MotleyError.InvalidArgument, message);

    private IEnumerable<Choice[]> Combinations()
    {
        var runs = Swept.Aggregate(1.0, (product, clause) => product * clause.Choices.Count);
        IEnumerable<Choice[]> start = [[]];
        return runs <= MostRuns
            ? Swept.Aggregate(start, (heads, clause) => heads.SelectMany(_ => clause.Choices, Choice[] (head, last) => [.. head, last]))
            : throw Refusal($"The sweep has {runs:N0} runs, and the limit is {MostRuns:N0}. Sweep over fewer values.");
    }

    private Trial Prepare(Choice[] choices, Draft draft) => Blame(choices, () =>
    {
        if (draft.Trace is { CanReadAgain: false } && Swept is not [])
        {
            throw Refusal("The trace is a pipe, and a sweep has to read it for each run. Save it as a file, with gzip if it is large.");
        }

        var scenario = draft.Finish();
        Simulator.Check(scenario);
        return new Trial(choices, scenario);
    });

    /// <summary>Says which run it was that could not be made.</summary>
    private T Blame<T>(IReadOnlyList<Choice> choices, Func<T> attempt)
    {
        try
        {
            return attempt();
        }
        catch (MotleyException failure)
        {
            throw Refusal($"{(File is null ? "" : $"{File}: ")}{(Swept is [] ? "" : $"With {LabelOf(choices)}: ")}{failure.Message}");
        }
    }
}
