using System.CommandLine;
using System.CommandLine.Parsing;
using Motley.Primitives;

namespace Motley.Cli.Syntax;

/// <summary>The arguments and options that commands share. Whatever can be judged from its text alone is judged here.</summary>
internal static class CommonOptions
{
    public static Argument<string> Pool() => Name("POOL", "pool");

    public static Argument<string> Volume(string name = "NAME") => Name(name, "volume");

    public static Argument<string> Word(string name, string description) => Word(name, description, NoOption);

    public static Argument<string> Word(string name, string description, Func<string, string> parse) => new(name)
    {
        Description = description,
        CustomParser = result => Judge(result, () => parse(result.Tokens[0].Value)),
    };

    public static Argument<string[]> Paths(string name, string description) => new(name)
    {
        Description = description,
        Arity = ArgumentArity.OneOrMore,
        CustomParser = result => Judge(result, () => result.Tokens.Select(token => DiskSyntax.Parse(token.Value)).ToArray()),
    };

    public static Option<bool> Flag(string name, string description) => new(name)
    {
        Description = description,
        Arity = ArgumentArity.Zero,
    };

    public static Option<bool> Json() => Flag("--json", "Print one JSON object and nothing else.");

    /// <summary>An option whose value is wrong usage if <paramref name="parse"/> cannot read it.</summary>
    public static Option<T> Valued<T>(string name, string valueName, string description, Func<string, T> parse)
        where T : notnull => new(name)
        {
            HelpName = valueName,
            Description = description,
            Arity = ArgumentArity.ExactlyOne,
            CustomParser = result => Judge(result, () => parse(result.Tokens[0].Value)),
        };

    /// <summary>Like <see cref="Valued"/>, for an option that may be given many times.</summary>
    public static Option<T[]> Repeated<T>(string name, string valueName, string description, Func<string, T> parse) => new(name)
    {
        HelpName = valueName,
        Description = description,
        Arity = ArgumentArity.OneOrMore,
        CustomParser = result => Judge(result, () => result.Tokens.Select(token => parse(token.Value)).ToArray()),
    };

    /// <summary>An argument that may be left out.</summary>
    public static Argument<T?> Optional<T>(string name, string description, Func<string, T> parse) => new(name)
    {
        Description = description,
        Arity = ArgumentArity.ZeroOrOne,
        CustomParser = result => Judge(result, () => parse(result.Tokens[0].Value)),
    };

    /// <summary>The parser hands on an unknown option as a value, and a mistyped flag must not become a path.</summary>
    public static string NoOption(string word) => word switch
    {
        "" => throw new FormatException("An argument is empty."),
        ['-', ..] => throw new FormatException($"'{word}' is not an option here. If it is a path, write ./{word}"),
        _ => word,
    };

    private static Argument<string> Name(string name, string kind) => new(name)
    {
        Description = $"The {kind}'s name.",
        CustomParser = result => Judge(result, () =>
        {
            Names.Check(result.Tokens[0].Value, kind);
            return result.Tokens[0].Value;
        }),
    };

    public static T? Judge<T>(ArgumentResult result, Func<T> parse)
    {
        try
        {
            return parse();
        }
        catch (Exception failure) when (failure is FormatException or MotleyException)
        {
            result.AddError(failure.Message);
            return default;
        }
    }
}
