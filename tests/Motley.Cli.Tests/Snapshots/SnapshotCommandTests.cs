using System.IO.Compression;
using System.Text.Json.Nodes;
using Motley.Cli.Web;

namespace Motley.Cli.Tests.Snapshots;

public class SnapshotCommandTests : SnapshotTest
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_volume_is_cloned_and_rolled_back_and_its_snapshots_give_their_room_back(bool isServed)
    {
        var (first, second) = (await Rig.MakePoolAsync(Rig.Disks(3)), Noise(4 * MiB, seed: 2));
        var room = (long)Rig.Status()["availableBytes"]["parity1"];
        var server = isServed ? Rig.Serve() : null;

        Assert.Equal(new ToolResult(0, "Took snapshot v@one.", ""), Rig.Call("snapshot", "create", "tank", "v@one"));
        await PutAsync(second);
        Rig.Run("snapshot", "create", "tank", "v@two");

        Assert.Equal([("one", 4L * MiB), ("two", 0)], Listed().Select(each => ((string)each["name"], (long)each["uniqueBytes"])));
        Assert.All(Listed(), each => Assert.False((bool)each["scheduled"]));
        Assert.InRange((long)VolumeNamed("v")["snapshotBytes"], 4 * MiB, 5 * MiB);
        Assert.Matches(@"v@one .* 4 MiB +by hand", Rig.Run("snapshot", "list", "tank", "v"));

        Rig.Run("volume", "clone", "tank", "v@two", "copy");
        Assert.Equal("v@two", (string)VolumeNamed("copy")["origin"]);
        Assert.Contains("copy is a clone of v@two.", Rig.Run("status", "tank"));
        Rig.Run("snapshot", "rollback", "tank", "v@one", "--yes");
        Assert.Equal(["v@one", "v@two"], Names());
        await CheckAsync(first, "v");

        Assert.Contains("the clone copy needs stays", Rig.Run("snapshot", "delete", "tank", "v@two", "--yes"));
        await CheckAsync(second, "copy");
        Rig.Run("volume", "delete", "tank", "copy", "--yes");
        var after = JsonNode.Parse(Rig.Run("snapshot", "delete", "tank", "v@one", "--yes", "--json"));

        Assert.Equal(0, (int)after["volumes"][0]["snapshotCount"]);
        Eventually.Holds(() => (long)Rig.Status()["availableBytes"]["parity1"] >= room || !isServed, "the room to come back");
        Assert.Equal((0, room), ((long)VolumeNamed("v")["snapshotBytes"], (long)Rig.Status()["availableBytes"]["parity1"]));
        server?.Stop();
        await Rig.AssertHoldsAsync(first);

        async Task PutAsync(byte[] data)
        {
            if (isServed)
            {
                Rig.Upload(data);
                return;
            }

            await using var pool = await Pool.OpenAsync("tank", Rig.Options);
            await pool.GetVolume("v").WriteAsync(0, data);
        }

        Task CheckAsync(byte[] data, string volume) =>
            isServed ? Task.Run(() => Rig.AssertServes(data, Rig.Uri(volume))) : Rig.AssertHoldsAsync(data, volume);
    }

    [Fact]
    public async Task Mistakes_are_explained_and_change_nothing()
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Run("snapshot", "create", "tank", "v@one");

        Assert.Contains("VOLUME@NAME", Rig.Fail(2, "snapshot", "create", "tank", "v"));
        Assert.Contains("cannot name a snapshot", Rig.Fail(2, "snapshot", "create", "tank", "v@"));
        Assert.Contains("Did you mean 'hourly'", Rig.Fail(2, "volume", "set", "tank", "v", "--keep", "horly=3"));
        Assert.Contains("twice", Rig.Fail(2, "volume", "set", "tank", "v", "--keep", "daily=3,daily=4"));
        Assert.Contains("too large", Rig.Fail(2, "volume", "set", "tank", "v", "--keep", "daily=1001"));
        Assert.Contains("'w'", Rig.Fail(1, "snapshot", "create", "tank", "v@two", "w@two"));
        Assert.Contains("one", Rig.Fail(1, "snapshot", "create", "tank", "v@one"));
        Assert.Contains("'w'", Rig.Refuse("snapshot", "list", "tank", "w"));
        Assert.Contains("motley snapshot list tank v", Rig.Refuse("snapshot", "rollback", "tank", "v@two", "--yes"));
        Assert.Contains("rollback tank v@one --yes", Rig.Refuse("snapshot", "rollback", "tank", "v@one"));
        Assert.Contains("delete tank v@one --yes", Rig.Refuse("snapshot", "delete", "tank", "v@one"));
        Assert.Contains("and its 1 snapshot", Rig.Refuse("volume", "delete", "tank", "v"));
        Assert.Equal(["v@one"], Names());
    }

    [Fact]
    public async Task Deleting_a_volume_takes_its_snapshots_and_leaves_what_a_clone_needs()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Run("snapshot", "create", "tank", "v@one", "v@two");
        Rig.Run("volume", "clone", "tank", "v@one", "copy");

        var said = Rig.Run("volume", "delete", "tank", "v", "--yes");

        Assert.Contains("and its 2 snapshots. What the clone copy needs stays", said);
        Assert.Empty(Listed());
        Assert.InRange((long)Rig.Status()["retainedBytes"], data.Length, long.MaxValue);
        await Rig.AssertHoldsAsync(data, "copy");
    }

    [Fact]
    public async Task A_snapshot_in_a_full_pool_is_warned_of_and_writes_fail_only_until_it_is_deleted()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Run("volume", "create", "tank", "rest", "--size", "max");
        Rig.Serve();

        Assert.Contains("ENOSPC", Rig.Call("snapshot", "create", "tank", "v@one").Errors);

        var refused = Tool.Try("qemu-io", "-f", "raw", "-c", "write 0 4M", Rig.Uri());
        Assert.Contains("No space left", refused.Output + refused.Errors);
        Rig.AssertServes(data, Rig.Uri("v@one"));
        Rig.Run("snapshot", "delete", "tank", "v@one", "--yes");
        Rig.Upload(Noise(4 * MiB, seed: 2));
        Rig.AssertServes(Noise(4 * MiB, seed: 2));
    }

    [Fact]
    public async Task Metrics_and_the_tab_key_know_snapshots()
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        await using (var pool = await Pool.OpenAsync("tank", Rig.Options))
        {
            await pool.CreateSnapshotsAsync([("v", "monday"), ("v", "tuesday")]);
            Assert.Contains("motley_volume_snapshots{pool=\"tank\",volume=\"v\"} 2", Metrics.Of(await pool.GetStatusAsync()));
        }

        Rig.Serve();

        Assert.Equal("v@tuesday", Rig.Run("complete", "--", "snapshot", "rollback", "tank", "v@t"));
    }

    [Fact]
    public void A_plan_says_what_room_a_schedule_takes()
    {
        var plan = JsonNode.Parse(Rig.Run(
            "plan", "--disks", "3x1TB", "--scheme", "parity1", "--keep", "hourly=24,daily=7,weekly=4", "--change", "1M", "--json"));

        Assert.Equal((28L * MiB, 10L * MiB), ((long)plan["snapshots"]["mostBytes"], (long)plan["snapshots"]["repeatedBytes"]));
        Assert.Contains("--change", Rig.Fail(2, "plan", "--disks", "3x1TB", "--keep", "daily=7"));
    }

    [Fact]
    public void A_pool_of_the_released_format_takes_a_snapshot_only_after_an_upgrade()
    {
        UnpackDisks("tests/Motley.Tests/Format/Samples/version-1.pool.gz");
        Rig.Run("import", Rig.DiskFolder);
        var pool = Assert.Single(Pool.List(Rig.Options));
        Rig.Start("serve", pool, "--socket", Rig.Socket).AwaitLine("nbd+unix:");
        Tool.Run("nbdcopy", Rig.Uri("parity"), Rig.Folder["old"]);

        Assert.Contains("motley upgrade", Rig.Fail(1, "snapshot", "create", pool, "parity@old"));
        Assert.True((bool)Rig.Status(pool)["upgradable"]);
        Rig.Run("upgrade", pool);
        Rig.Run("snapshot", "create", pool, "parity@old");
        Rig.Upload(Noise(64 * KiB), Rig.Uri("parity"));

        Rig.AssertServes(File.ReadAllBytes(Rig.Folder["old"]), Rig.Uri("parity@old"));
    }

    [Fact]
    public void The_steps_of_the_manual_work_in_order()
    {
        var result = Manual.Reader.Follow(Rig, Manual.Reader.LinesOf("docs/tasks/snapshots.md"));

        Assert.True(result.ExitCode == 0, result.ToString());
        Assert.Contains("Rolled vm back to vm@before", result.Output);
    }

    /// <summary>A sample holds the pool's id, and for each disk its size and its blocks that are not zeros.</summary>
    private void UnpackDisks(string sample)
    {
        using var reader = new BinaryReader(new GZipStream(File.OpenRead(Checkout.PathOf(sample)), CompressionMode.Decompress));
        reader.ReadBytes(16);
        for (var disks = reader.ReadInt32(); disks > 0; disks--)
        {
            var path = Rig.Disk($"d{disks}", reader.ReadInt64());
            for (var blocks = reader.ReadInt32(); blocks > 0; blocks--)
            {
                Bytes.Overwrite(path, reader.ReadInt64() * 4 * KiB, reader.ReadBytes(4 * KiB));
            }
        }
    }
}
