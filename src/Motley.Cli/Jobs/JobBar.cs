using Motley.Cli.Output;
using Spectre.Console;

namespace Motley.Cli.Jobs;

/// <summary>A progress bar on standard error, if that is a terminal.</summary>
internal static class JobBar
{
    public static Task<T> ShowAsync<T>(Func<Action<JobStatus>, Task<T>> work)
    {
        if (Console.IsErrorRedirected || Environment.GetEnvironmentVariable("TERM") is null or "dumb")
        {
            return work(_ => { });
        }

        var settings = new AnsiConsoleSettings { Out = new AnsiConsoleOutput(Console.Error), Interactive = InteractionSupport.Yes };
        return AnsiConsole.Create(settings).Progress().AutoClear(true)
            .Columns(new ProgressBarColumn { Width = 30 }, new TaskDescriptionColumn { Alignment = Justify.Left })
            .StartAsync(context =>
            {
                var bar = context.AddTask("Starting.", maxValue: 1);
                return work(job => (bar.Value, bar.Description) = (Math.Min(0.999, Prose.Share(job)), Prose.Progress(job).EscapeMarkup()));
            });
    }
}
