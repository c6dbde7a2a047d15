using System.CommandLine;
using Motley.Primitives;

namespace Motley.Cli.Syntax;

/// <summary>What is written <c>VOLUME@NAME</c>.</summary>
internal sealed record SnapshotName(string Volume, string Name)
{
    public const string Form = "VOLUME@NAME";

    public static SnapshotName Parse(string text)
    {
        if (text.Split('@') is not [var volume, var name])
        {
            throw new FormatException($"'{text}' does not name a snapshot. Write {Form}, such as photos@monday.");
        }

        Names.Check(volume, "volume");
        Names.Check(name, "snapshot");
        return new(volume, name);
    }

    public static Argument<SnapshotName> Argument() => new(Form)
    {
        Description = "The volume's name and the snapshot's.",
        CustomParser = result => CommonOptions.Judge(result, () => Parse(result.Tokens[0].Value)),
    };

    public static Argument<SnapshotName[]> Arguments() => new(Form)
    {
        Description = "A volume's name and one for its snapshot. Several are taken at one instant.",
        Arity = ArgumentArity.OneOrMore,
        CustomParser = result => CommonOptions.Judge(result, () => result.Tokens.Select(token => Parse(token.Value)).ToArray()),
    };

    /// <summary>Checks a word that may name a volume or a snapshot.</summary>
    public static string OrVolume(string text)
    {
        Names.Check(text.Contains('@') ? Parse(text).Volume : text, "volume");
        return text;
    }

    public override string ToString() => $"{Volume}@{Name}";
}
