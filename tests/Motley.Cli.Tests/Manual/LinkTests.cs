using System.Text.RegularExpressions;

namespace Motley.Cli.Tests.Manual;

public class LinkTests
{
    private static readonly string[] Pages =
        [Checkout.PathOf("README.md"), .. Directory.GetFiles(Checkout.PathOf("docs"), "*.md", SearchOption.AllDirectories)];

    [Fact]
    public void Every_link_leads_to_a_file_and_a_heading_and_the_README_leads_to_every_page()
    {
        var links = Pages.SelectMany(page => Regex.Matches(File.ReadAllText(page), @"\]\((?!http)([^)#]*)#?([^)]*)\)").Select(link => (
            From: page,
            To: link.Groups[1].Length == 0 ? page : Path.GetFullPath(link.Groups[1].Value, Path.GetDirectoryName(page)),
            Anchor: link.Groups[2].Value))).ToList();

        Assert.Empty(links.Where(link => !Path.Exists(link.To) || (link.Anchor != "" && !Anchors(link.To).Contains(link.Anchor)))
            .Select(link => $"{Path.GetFileName(link.From)} to {Path.GetFileName(link.To)}#{link.Anchor}"));
        Assert.Empty(Pages[1..].Except(links.Where(link => link.From == Pages[0]).Select(link => link.To)));
    }

    private static IEnumerable<string> Anchors(string page) => File.ReadLines(page).Where(line => line.StartsWith('#'))
        .Select(line => Regex.Replace(line.TrimStart('#', ' ').ToLowerInvariant(), @"[^\w -]", "").Replace(' ', '-'));
}
