using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Motley.Cli.Control;
using Motley.Cli.Watching;

namespace Motley.Cli.Tests.Snapshots;

public class ScheduleTests : SnapshotTest
{
    [Fact]
    public async Task The_server_takes_one_when_it_is_asked_to_keep_some_and_keeps_it_when_it_is_asked_to_stop()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        var server = Rig.Serve();

        Assert.Contains("keeps daily=30,monthly=2", Rig.Run("volume", "set", "tank", "v", "--keep", "monthly=2,daily=30"));

        Eventually.Holds(() => Listed().Length > 0, "a scheduled snapshot");
        Assert.True((bool)Listed()[0]["scheduled"]);
        Assert.Matches(@"^v@auto-\d{4}-\d\d-\d\d-\d{4}$", Names()[0]);
        Assert.Equal(30, (int)VolumeNamed("v")["keep"]["daily"]);
        Rig.AssertServes(data, Rig.Uri(Names()[0]));

        Rig.Run("volume", "set", "tank", "v", "--keep", "none");
        server.Stop();
        Assert.Null(VolumeNamed("v")["keep"]);
        Assert.Single(Listed());
    }

    [Fact]
    public async Task A_full_pool_drops_a_scheduled_snapshot_for_a_write_and_tells_the_command_for_events()
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Run("volume", "create", "tank", "rest", "--size", "max");
        await using (var pool = await Pool.OpenAsync("tank", Rig.Options))
        {
            await pool.CreateSnapshotsAsync([("v", "old")], isScheduled: true);
        }

        File.WriteAllText(Rig.Folder["events"], "");
        Rig.Serve("--on-event", "echo $MOTLEY_EVENT $MOTLEY_VOLUME >>events");

        Rig.Upload(Noise(4 * MiB, seed: 2));

        Assert.Empty(Listed());
        Eventually.Holds(() => File.ReadAllLines(Rig.Folder["events"]).Contains("snapshot-dropped v"), "the event");
    }

    [Fact]
    public async Task An_idle_volume_is_skipped_and_only_scheduled_snapshots_that_nobody_uses_are_pruned()
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        await using var pool = await Pool.OpenAsync("tank", Rig.Options);
        var (volume, clock) = (pool.GetVolume("v"), new FakeTimeProvider(DateTimeOffset.UtcNow.AddHours(2)));
        var schedule = new SnapshotSchedule(NullLogger.Instance, clock);
        await pool.CreateSnapshotsAsync([("v", "mine")]);
        await pool.SetRetentionAsync("v", new Retention(Hourly: 1));

        var first = await AnHourLaterAsync(writes: false);
        await AnHourLaterAsync(writes: false);
        Assert.Equal(["mine", first], Held());

        using (volume.GetSnapshot(first).Use())
        {
            var second = await AnHourLaterAsync(writes: true);
            Assert.Equal(["mine", first, second], Held());
        }

        var third = await AnHourLaterAsync(writes: true);
        Assert.Equal(["mine", third], Held());

        string[] Held() => [.. volume.Snapshots.Select(snapshot => snapshot.Name)];

        async Task<string> AnHourLaterAsync(bool writes)
        {
            if (writes)
            {
                await volume.WriteAsync(0, Noise(4 * KiB, seed: clock.GetUtcNow().Hour + 2));
            }

            clock.Advance(TimeSpan.FromHours(1));
            await schedule.ApplyAsync(pool, IClients.None);
            return RetentionRule.NameAt(clock.GetUtcNow());
        }
    }
}
