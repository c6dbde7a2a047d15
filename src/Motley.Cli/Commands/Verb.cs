using System.CommandLine;

namespace Motley.Cli.Commands;

/// <summary>A command that its help shows in use.</summary>
/// <param name="name">The word that chooses it.</param>
/// <param name="description">What it does.</param>
/// <param name="example">What follows that word in a typical use.</param>
internal sealed class Verb(string name, string description, string example = "") : Command(name, description)
{
    public string Example => $"{HelpText.WordsOf(this)} {example}".TrimEnd();
}
