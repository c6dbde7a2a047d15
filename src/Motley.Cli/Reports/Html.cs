using System.Net;
using Motley.Cli.Output;

namespace Motley.Cli.Reports;

/// <summary>What every page is made with.</summary>
internal static class Html
{
    /// <summary>Makes any text safe between tags, and in a quoted attribute.</summary>
    public static string Escape(string text) => WebUtility.HtmlEncode(Quoting.Printable(text));

    public static string Lines(IEnumerable<string> lines) => string.Join('\n', lines);

    /// <summary>A file that is built into the program, by its folder and name with a dot between.</summary>
    public static string Resource(string name)
    {
        using var reader = new StreamReader(typeof(Html).Assembly.GetManifestResourceStream($"Motley.Cli.{name}")!);
        return reader.ReadToEnd();
    }
}
