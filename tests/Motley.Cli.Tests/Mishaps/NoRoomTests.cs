using Motley.Nbd;

namespace Motley.Cli.Tests.Mishaps;

public class NoRoomTests : RigTest
{
    [Fact]
    public async Task A_pool_full_of_thin_data_refuses_only_writes_that_need_room()
    {
        var reserved = await Rig.MakePoolAsync(Rig.Disks(2));
        Rig.Serve();
        Rig.Run("volume", "create", "tank", "thin", "--size", "1G", "--thin");
        await using var client = await NbdClient.ConnectAsync(Rig.Socket, "thin");

        var filled = await FillAsync(client, from: 0);

        Assert.InRange(filled, 16, 32);
        await AssertFilledAsync(client, filled);
        Rig.Upload(reserved = Noise(reserved.Length, seed: 99));
        await client.TrimAsync(0, 8 * MiB);
        await client.FlushAsync();
        Assert.True(await FillAsync(client, from: 100) > 100);

        await client.DisconnectAsync();
        Rig.Run("volume", "delete", "tank", "thin", "--yes");
        Assert.InRange((long)Rig.Status()["availableBytes"]["parity1"], filled * MiB, 32 * MiB);
        Rig.AssertServes(reserved);
    }

    [Fact]
    public async Task A_full_file_system_under_the_disks_refuses_writes_until_it_has_room()
    {
        using var host = Mount.Tmpfs(96 * MiB);
        var (server, old) = await ServeOnAsync(host);
        await using var client = await NbdClient.ConnectAsync(Rig.Socket, "big");

        var filled = await FillAsync(client, from: 0);

        await AssertFilledAsync(client, filled);
        Rig.AssertServes(old);
        var status = Rig.Status();
        Assert.Contains("is full", (string)status["problem"]);
        Assert.Equal(["online", "online"], status.Each("disks", "state"));

        File.Delete(host.Folder["ballast"]);
        Eventually.Holds(() => Rig.Status().State() == "healthy", "the pool to find room");
        await client.WriteAsync((long)filled * MiB, Noise(MiB, seed: filled));
        await client.FlushAsync();
        await AssertFilledAsync(client, filled + 1);
        server.Stop();
    }

    [Fact]
    public async Task A_server_that_is_stopped_on_a_full_file_system_says_so_and_keeps_what_was_flushed()
    {
        using var host = Mount.Tmpfs(96 * MiB);
        var (server, old) = await ServeOnAsync(host);
        await using var client = await NbdClient.ConnectAsync(Rig.Socket, "big");
        var filled = await FillAsync(client, from: 0);

        server.Signal("TERM");

        Assert.Equal(1, server.Finish().ExitCode);
        Assert.Contains("is full", server.Errors.Split('\n')[^1]);
        File.Delete(host.Folder["ballast"]);
        Rig.Serve();
        await using var again = await NbdClient.ConnectAsync(Rig.Socket, "big");
        await AssertFilledAsync(again, filled);
        Rig.AssertServes(old);
        Assert.Equal("healthy", Rig.Status().State());
    }

    /// <summary>Writes and flushes one mebibyte after another, and returns the first for which there was no room.</summary>
    private static async Task<int> FillAsync(NbdClient client, int from)
    {
        var next = from;
        var failure = await Assert.ThrowsAsync<MotleyException>(async () =>
        {
            for (; ; next++)
            {
                await client.WriteAsync((long)next * MiB, Noise(MiB, seed: next));
                await client.FlushAsync();
            }
        }).WaitAsync(Eventually.Patience);
        Assert.Equal(MotleyError.NoSpace, failure.Error);
        return next;
    }

    private static async Task AssertFilledAsync(NbdClient client, int mebibytes)
    {
        Assert.NotEqual(0, mebibytes);
        var found = new byte[MiB];
        for (var index = 0; index < mebibytes; index++)
        {
            await client.ReadAsync((long)index * MiB, found);
            AssertSameBytes(Noise(MiB, seed: index), found);
        }
    }

    private async Task<(Running Server, byte[] Data)> ServeOnAsync(Mount host)
    {
        File.WriteAllBytes(host.Folder["ballast"], new byte[56 * MiB]);
        var data = await Rig.MakePoolAsync([host.Folder.SparseFile("a", 64 * MiB), host.Folder.SparseFile("b", 64 * MiB)]);
        var server = Rig.Serve();
        Rig.Run("volume", "create", "tank", "big", "--size", "max");
        return (server, data);
    }

    [Fact]
    public async Task A_thin_volume_that_finds_no_room_is_an_event_and_status_says_what_to_do()
    {
        await using (var pool = await Pool.CreateAsync("tank", Rig.Disks(2), Rig.Options))
        {
            var volume = await pool.CreateVolumeAsync("v", 64 * MiB, Scheme.Mirror, thin: true);
            await Assert.ThrowsAsync<MotleyException>(() => volume.WriteAsync(0, Noise(40 * MiB, seed: 1)).AsTask());
            await Assert.ThrowsAsync<MotleyException>(() => volume.WriteAsync(50 * MiB, Noise(MiB, seed: 1)).AsTask());
        }

        Assert.Single(Rig.Status().Each("events", "text"), text => text.Contains("no room for more of thin volume v"));
        Assert.Contains("motley disk add tank DISK", Rig.Run("status", "tank"));
    }
}
