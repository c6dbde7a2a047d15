using System.CommandLine;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Reports;

/// <summary>Sends a report where <c>--json</c> and <c>--html</c> ask. Make it before the work, so that a bad path wastes none.</summary>
internal sealed class Publisher(Terminal terminal, bool wantsJson, string? pagePath, IEnumerable<string> inputs)
{
    private readonly PageFile? _page = pagePath is null ? null : new PageFile(pagePath, inputs);

    public static Option<string> HtmlOption() =>
        CommonOptions.Valued("--html", "FILE", "Also write a web page with charts, all in one file.", CommonOptions.NoOption);

    /// <summary>Prints first, so that a page that cannot be written does not lose the results.</summary>
    public void Publish(Article article, object json)
    {
        if (wantsJson)
        {
            terminal.Output.WriteLine(JsonOutput.Of(json));
        }
        else
        {
            ArticleText.Print(article, terminal);
        }

        _page?.Write(ArticlePage.Of(article));
    }
}
