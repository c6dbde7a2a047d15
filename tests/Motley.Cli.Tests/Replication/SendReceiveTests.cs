using System.Text.Json.Nodes;
using Motley.Cli.Tests.Manual;

namespace Motley.Cli.Tests.Replication;

public class SendReceiveTests : ReplicationTest
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_pipe_within_one_pool_copies_a_volume_and_passes_errors_on(bool isServed)
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Run("snapshot", "create", "tank", "v@1");
        await ChangeAsync(data, seed: 2);
        Rig.Run("snapshot", "create", "tank", "v@2");
        var server = isServed ? Rig.Serve() : null;

        Assert.Contains("Received w@1", Succeed("motley send tank v@1 | motley receive tank w --scheme mirror"));
        Assert.Contains("--force", Fail("motley send tank v@2 | motley receive tank w"));
        Assert.Contains("cut short", Fail("motley send tank v@1 | head -c 2000000 | motley receive tank x"));
        Assert.Matches("(?s)none.*empty", Fail("motley send tank v@none | motley receive tank x"));
        var second = JsonNode.Parse(Succeed("motley send tank v@2 --since 1 | motley receive tank w --json"));

        Assert.Equal(("2", true), ((string)second["name"], (bool)second["incremental"]));
        server?.Stop();
        await Rig.AssertHoldsAsync(data, "w");
        Assert.Equal(2, Rig.Status()["volumes"].AsArray().Count);
    }

    [Fact]
    public async Task A_terminal_a_full_output_and_input_that_is_not_one_stream_are_refused()
    {
        await MakePoolsAsync();
        Rig.Run("snapshot", "create", "tank", "v@1");
        var summary = JsonNode.Parse(Succeed("motley send tank v@1 --json 2>&1 >stream"));

        var onTerminal = Shell("script -qec 'motley send tank v@1' /dev/null");

        Assert.Equal(new FileInfo(Rig.Folder["stream"]).Length, (long)summary["streamBytes"]);
        Assert.True(onTerminal.ExitCode == 2 && onTerminal.Output.Contains("not for a terminal"), onTerminal.ToString());
        Assert.Contains("could not be written", Fail("motley send tank v@1 >/dev/full"));
        Assert.Contains("not a Motley stream", Fail("gzip -1 <stream >packed; motley receive backup v <packed"));
        Assert.Contains("More bytes follow", Fail("cat stream stream >two; motley receive backup v <two"));
        Assert.Empty(Rig.Status("backup")["volumes"].AsArray());
    }

    [Fact]
    public async Task A_stream_that_stands_still_does_not_keep_the_server_from_stopping()
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Run("snapshot", "create", "tank", "v@1");
        var server = Rig.Serve();
        const string stalling = "head -c 1 >/dev/null; echo started; until [ -e go ]; do sleep 0.05; done; cat >/dev/null";
        var send = Rig.Launch("bash", "-o", "pipefail", "-c", $"{Rig.Program} send tank v@1 | ({stalling})");
        send.AwaitLine("started");

        server.Stop();
        await File.WriteAllTextAsync(Rig.Folder["go"], "", TestContext.Current.CancellationToken);

        Assert.Equal(1, send.Finish().ExitCode);
        Assert.Contains("stopped during the stream", send.Errors);
    }

    [Fact]
    public void The_steps_of_the_page_on_backups_work_in_order()
    {
        var result = Reader.Follow(Rig, Reader.LinesOf("docs/tasks/backups.md"));

        Assert.True(result.ExitCode == 0, result.ToString());
        Assert.Contains("Received restored@replicate-", result.Output);
        Assert.Contains("Received copy@tuesday", result.Output);
        Assert.Contains("clean", result.Output);
    }
}
