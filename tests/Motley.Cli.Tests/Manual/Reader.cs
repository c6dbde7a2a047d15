using System.Text.RegularExpressions;

namespace Motley.Cli.Tests.Manual;

/// <summary>Types the sh blocks of a page into one shell, in order, and stops at the first command that fails.</summary>
internal static partial class Reader
{
    /// <summary>
    /// A server is started as a reader would do it: in a terminal of its own, after stopping the last, and waiting until it is ready.
    /// </summary>
    private const string Prelude = """
        set -euo pipefail
        PATH=$PWD:$PATH:/usr/sbin:/sbin
        server=
        stop_server() { [[ -z $server ]] || { kill "$server"; wait "$server"; }; }
        await_server() { server=$!; until grep -qs '^nbd' "served.$1"; do kill -0 "$server"; sleep 0.05; done 2>/dev/null; }
        trap stop_server EXIT
        set -x
        """;

    [GeneratedRegex(@"^```sh\n(.*?)^```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex Block { get; }

    [GeneratedRegex(@"^(\./)?motley serve [^&#]*")]
    private static partial Regex Serve { get; }

    public static string[] LinesOf(string page) =>
        [.. Block.Matches(File.ReadAllText(Checkout.PathOf(page))).SelectMany(block => block.Groups[1].Value.Split('\n'))];

    public static ToolResult Follow(Rig rig, IEnumerable<string> lines)
    {
        File.CreateSymbolicLink(rig.Folder["motley"], Rig.Program);
        var typed = lines.Select((line, number) => Serve.Match(line) is { Success: true } serve
            ? $"stop_server; {serve.Value} >served.{number} 2>&1 & await_server {number}"
            : line == "kill %%; wait" ? "stop_server; server=" : line);
        var shell = rig.Launch("bash", "-c", string.Join('\n', [Prelude, .. typed]));

        // Patience is for each command, which the shell shows as it starts, and not for a whole page.
        for (var shown = ""; !shell.HasExited; shown = shell.Errors)
        {
            Eventually.Holds(() => shell.HasExited || shell.Errors != shown, $"the last of these to end:\n{shown}");
        }

        return shell.Finish();
    }
}
