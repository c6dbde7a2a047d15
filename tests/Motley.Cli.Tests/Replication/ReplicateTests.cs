using System.Text.Json.Nodes;

namespace Motley.Cli.Tests.Replication;

public class ReplicateTests : ReplicationTest
{
    /// <summary>Stands in for ssh on this host: it drops the host's name, and gives the other words to a shell.</summary>
    private const string StandIn = """echo "$@" >>calls; shift; head -c "${LIMIT:-1G}" | sh -c "$*" """;

    private const string Remote = "motley replicate tank v me@nas:backup --via 'sh stand-in' --json";

    [Fact]
    public async Task Nightly_runs_send_only_changes_and_leave_one_snapshot_of_their_own_on_the_source()
    {
        var data = await MakePoolsAsync();
        Rig.Run("snapshot", "create", "tank", "v@replicate-by-hand");
        Assert.Contains("the whole snapshot", Rig.Run("replicate", "tank", "v", "backup", "--scheme", "mirror"));
        for (var night = 2; night <= 3; night++)
        {
            await ChangeAsync(data, night);

            var sent = JsonNode.Parse(Rig.Run("replicate", "tank", "v", "backup", "--json"))["snapshots"].AsArray().Single();

            Assert.InRange((long)sent["streamBytes"], 64 * KiB, 65 * KiB);
            var kept = await SnapshotsAsync("tank");
            Assert.Equal(["replicate-by-hand", (string)sent["name"]], kept);
            Assert.Equal(night, (await SnapshotsAsync("backup")).Count);
            await Rig.AssertHoldsAsync(data, name: "backup");
        }

        Assert.Equal("mirror", (string)Rig.Status("backup")["volumes"][0]["scheme"]);
    }

    [Fact]
    public async Task A_changed_target_is_refused_without_leaving_a_snapshot_until_forced()
    {
        var data = await MakePoolsAsync();
        Rig.Run("replicate", "tank", "v", "backup");
        var (changed, before) = (data.ToArray(), await SnapshotsAsync("tank"));
        await ChangeAsync(changed, seed: 5, "backup");

        Assert.Contains("--force", Rig.Fail(1, "replicate", "tank", "v", "backup"));
        Assert.Equal(before, await SnapshotsAsync("tank"));
        await Rig.AssertHoldsAsync(changed, name: "backup");

        Rig.Run("replicate", "tank", "v", "backup", "--force");
        await Rig.AssertHoldsAsync(data, name: "backup");
    }

    [Fact]
    public async Task A_stranger_of_the_same_name_and_the_pool_itself_are_refused()
    {
        await MakePoolsAsync();
        Rig.Run("volume", "create", "backup", "v", "--size", "1M");

        Assert.Contains("shares no snapshot", Rig.Fail(1, "replicate", "tank", "v", "backup"));
        Assert.Contains("itself", Rig.Fail(1, "replicate", "tank", "v", "tank", "--force"));
        Assert.Empty(await SnapshotsAsync("tank"));
    }

    [Fact]
    public async Task Two_runs_at_once_both_succeed()
    {
        var data = await MakePoolsAsync();

        Succeed("motley replicate tank v backup & motley replicate tank v backup && wait $!");

        Assert.Equal((await SnapshotsAsync("backup"))[1], Assert.Single(await SnapshotsAsync("tank")));
        await Rig.AssertHoldsAsync(data, name: "backup");
    }

    [Fact]
    public async Task An_interrupted_run_is_finished_before_the_next_snapshot_is_sent()
    {
        var data = await InterruptAsync();
        var interrupted = Assert.Single(await SnapshotsAsync("tank"));
        await ChangeAsync(data, seed: 2);

        var sent = JsonNode.Parse(Succeed(Remote))["snapshots"].AsArray();

        Assert.Equal([(true, false), (false, true)], sent.Select(stream => ((bool)stream["resumed"], (bool)stream["incremental"])));
        Assert.InRange((long)sent[0]["streamBytes"], 2 * MiB, (2 * MiB) + KiB);
        var (kept, arrived) = (await SnapshotsAsync("tank"), await SnapshotsAsync("backup"));
        Assert.Equal([interrupted, .. kept], arrived);
        Assert.Contains("me@nas motley receive backup v --resumable --json", File.ReadLines(Rig.Folder["calls"]));
        await Rig.AssertHoldsAsync(data, name: "backup");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_run_starts_afresh_once_the_kept_part_or_its_snapshot_is_gone(bool isAbandoned)
    {
        var data = await InterruptAsync();
        if (isAbandoned)
        {
            Assert.Contains("Dropped", Rig.Run("receive", "backup", "v", "--abandon"));
            Assert.Contains("Nothing was changed", Rig.Run("receive", "backup", "v", "--abandon"));
        }
        else
        {
            Rig.Run("snapshot", "delete", "tank", $"v@{(await SnapshotsAsync("tank"))[0]}", "--yes");
        }

        Assert.Contains("the whole snapshot", Rig.Run("replicate", "tank", "v", "backup"));

        Assert.Equal(await SnapshotsAsync("backup"), await SnapshotsAsync("tank"));
        await Rig.AssertHoldsAsync(data, name: "backup");
    }

    [Theory]
    [InlineData("echo No route >&2; exit 255 #", "status 255 (No route)")]
    [InlineData("echo Welcome #", "answered 'Welcome'")]
    public async Task A_host_that_does_not_answer_as_Motley_is_reported_before_a_snapshot_is_taken(string via, string message)
    {
        await Rig.MakePoolAsync(Rig.Disks(3));

        Assert.Contains(message, Rig.Refuse("replicate", "tank", "v", "nas:backup", "--via", via));
    }

    [Theory]
    [InlineData("-x:backup")]
    [InlineData("[-x]:backup")]
    [InlineData("me@-x:backup")]
    [InlineData("a b:backup")]
    [InlineData(":backup")]
    [InlineData("nas:back up")]
    [InlineData("backup")]
    public void A_malformed_target_is_wrong_usage(string target) =>
        Assert.Matches("cannot name a|needs a host", Rig.Fail(2, "replicate", "--via", "false", "tank", "v", "--", target));

    private async Task<byte[]> InterruptAsync()
    {
        var data = await MakePoolsAsync();
        await File.WriteAllTextAsync(Rig.Folder["stand-in"], StandIn, TestContext.Current.CancellationToken);

        Assert.Contains("me@nas: The stream is cut short", Fail($"LIMIT=2500K {Remote}"));

        var target = await Pool.InspectAsync("backup", Rig.Options);
        Assert.Empty(target.Volumes);
        Assert.Equal(["v"], target.InterruptedReceives);
        return data;
    }
}
