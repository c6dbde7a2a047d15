using System.CommandLine;

namespace Motley.Cli.Completing;

/// <summary>Finds what may stand at the end of a command line, from the same definitions that parse it.</summary>
internal static class Completer
{
    /// <param name="root">The commands.</param>
    /// <param name="words">What follows the program's name. The last word is unfinished, and may be empty.</param>
    /// <returns>The words that it could become, or <see cref="Values.Files"/> alone.</returns>
    public static string[] Complete(Command root, string[] words)
    {
        var (command, position) = (root, 0);
        Option? awaited = null;
        string? pool = null;
        foreach (var word in words[..^1])
        {
            if (awaited is not null || word is ['-', ..])
            {
                awaited = awaited is null ? Valued(command, word) : null;
            }
            else if (command.Subcommands.FirstOrDefault(inner => inner.Name == word) is { } chosen)
            {
                command = chosen;
            }
            else
            {
                pool ??= word;
                position++;
            }
        }

        var start = words[^1];
        var choices = (awaited, start.Split('=', 2)) switch
        {
            (not null, _) => Values.Of(awaited.HelpName),
            (_, [['-', ..] flag, _]) => Values.Of(Valued(command, flag)?.HelpName).Select(value => $"{flag}={value}"),
            (_, [['-', ..]]) => Flags(command),
            _ => Operands(command, position, pool),
        };
        return [.. choices.Where(choice => choice == Values.Files || choice.StartsWith(start, StringComparison.Ordinal))];
    }

    private static Option? Valued(Command command, string flag) =>
        command.Options.FirstOrDefault(option => option.Name == flag && option.Arity.MinimumNumberOfValues > 0);

    private static IEnumerable<string> Flags(Command command) =>
        command.Options.Where(option => !option.Hidden).Select(option => option.Name).Union(["--help"]);

    private static IEnumerable<string> Operands(Command command, int position, string? pool) => command switch
    {
        { Subcommands.Count: > 0 } => command.Subcommands.Where(inner => !inner.Hidden && position == 0).Select(inner => inner.Name),
        _ when position < command.Arguments.Count => Values.Of(command.Arguments[position].Name, pool),
        { Arguments: [.., { Arity.MaximumNumberOfValues: > 1 } last] } => Values.Of(last.Name, pool),
        _ => Flags(command),
    };
}
