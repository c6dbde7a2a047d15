namespace Motley.Cli.Tests;

/// <summary>One test uses the real SDK. The others put the launcher beside a stand-in that only counts its builds.</summary>
[Collection(nameof(LauncherTests))]
public class LauncherTests : RigTest
{
    private const string StandIn = """
        #!/bin/sh
        [ "$1" = publish ] || exit 0
        echo "chatter from the build"
        echo >>builds
        [ ! -e src/broken ] || exit 1
        sleep 0.3
        mkdir -p artifacts/launched
        cp /bin/echo artifacts/launched/Motley.Cli
        """;

    private static string Repository
    {
        get
        {
            var folder = new DirectoryInfo(AppContext.BaseDirectory);
            while (!File.Exists(Path.Combine(folder.FullName, "Motley.slnx")))
            {
                folder = folder.Parent;
            }

            return folder.FullName;
        }
    }

    [Fact]
    public async Task Through_a_link_and_from_elsewhere_it_becomes_the_server()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        File.CreateSymbolicLink(Rig.Folder["link"], Path.Combine(Repository, "motley"));
        Tool.Run(Rig.Folder["link"], "--version");

        var server = Rig.Launch("./link", "serve", "tank", "--socket", "nbd.sock");

        Rig.AssertServes(data, server.AwaitLine(Rig.Uri()));
        Assert.StartsWith($"tank is healthy, and served by process {server.Id}.", server.Output);
        server.Stop();
    }

    [Fact]
    public void It_builds_once_for_any_number_of_callers_and_again_when_a_source_changes_or_goes()
    {
        using var clone = MakeClone();
        var source = clone["a clone/src/a.cs"];

        Assert.All(
            Enumerable.Range(0, 4).Select(_ => Launch(clone)).ToList(),
            launcher => Assert.Equal(new ToolResult(0, "one two  words", ""), launcher.Finish()));
        Assert.Equal((0, 1), (Launch(clone).Finish().ExitCode, BuildsIn(clone)));

        File.SetLastWriteTimeUtc(source, DateTime.UnixEpoch);
        Assert.Equal((0, 2), (Launch(clone).Finish().ExitCode, BuildsIn(clone)));
        File.Delete(source);
        Assert.Equal((0, 3), (Launch(clone).Finish().ExitCode, BuildsIn(clone)));
    }

    [Fact]
    public void A_failed_build_is_shown_and_the_old_program_is_not_run()
    {
        using var clone = MakeClone();
        Assert.Equal(0, Launch(clone).Finish().ExitCode);
        File.WriteAllText(clone["a clone/src/broken"], "");

        var result = Launch(clone).Finish();

        Assert.Equal((1, ""), (result.ExitCode, result.Output));
        Assert.Contains("chatter from the build", result.Errors);
    }

    /// <summary>Not in memory, where programs are often not allowed to run.</summary>
    private static TempFolder MakeClone()
    {
        var clone = new TempFolder();
        Directory.CreateDirectory(clone["a clone/src"]);
        Tool.Run("cp", "--recursive", $"{Repository}/motley", $"{Repository}/scripts", clone["a clone"]);
        Tool.Run("touch", clone["a clone/src/a.cs"], clone["a clone/global.json"], clone["a clone/Directory.Build.props"]);
        Tool.Feed(StandIn, "install", "/dev/stdin", clone["dotnet"]);
        return clone;
    }

    private static int BuildsIn(TempFolder clone) => File.ReadAllLines(clone["a clone/builds"]).Length;

    private Running Launch(TempFolder clone) =>
        Rig.Launch($"PATH={clone.Path}:/usr/bin:/bin", clone["a clone/motley"], "one", "two  words");
}
