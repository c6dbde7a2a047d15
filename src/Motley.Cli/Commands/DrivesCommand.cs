using System.CommandLine;
using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Cli.Syntax;
using Motley.Models.Drives;

namespace Motley.Cli.Commands;

internal static class DrivesCommand
{
    public static Command Define(Terminal terminal)
    {
        var json = CommonOptions.Json();
        var command = new Verb("drives", "List the built-in drives that can be simulated.") { json };
        command.SetAction(given =>
            new Publisher(terminal, given.GetValue(json), pagePath: null, inputs: []).Publish(Article(BuiltInDrives.All), new
            {
                drives = BuiltInDrives.All.Select(drive => new { name = drive.Name, sizeBytes = drive.SizeBytes, source = drive.Source }),
            }));
        return command;
    }

    private static Article Article(IReadOnlyList<DriveProfile> drives) => new("Built-in drives",
    [
        new Sheet("",
        [
            ArticleColumn.Words("Drive", drives.Select(drive => drive.Name)),
            ArticleColumn.Figures("GB", drives.Select(drive => Figure.Of(drive.SizeBytes / 1e9))),
            ArticleColumn.Words("Source", drives.Select(drive => drive.Source)),
        ]),
        new Paragraph($"To use one: motley simulate --disks 4x{drives[0].Name}"),
    ]);
}
