using Motley.Cli.Watching;
using Motley.Membership;

namespace Motley.Cli.Tests.Watching;

public class ScrubScheduleTests : RigTest
{
    private static readonly PoolStatus Fresh = new() { Name = "tank" };

    [Fact]
    public void The_next_scrub_counts_from_the_last_that_ended_or_was_cancelled()
    {
        PoolEvent[] cancelled = [new() { Time = Day(40), Text = Events.ScrubCancelledText }, new() { Time = Day(45), Text = "Other." }];

        Assert.Equal(Day(35), Next(Fresh));
        Assert.Equal(Day(32), Next(Fresh with { LastScrubEnd = Day(2) }));
        Assert.Equal(Day(70), Next(Fresh with { LastScrubEnd = Day(2), Events = cancelled }));
        Assert.Equal(Day(72), Next(Fresh with { LastScrubEnd = Day(42), Events = cancelled }));
        Assert.Equal(Day(50), Next(Fresh with { LastScrubEnd = Day(5000) }));
    }

    [Fact]
    public void None_is_due_while_one_is_paused_or_under_way_or_a_needed_disk_is_out()
    {
        var away = new DiskStatus { Path = "a", State = DiskState.Missing };

        Assert.Null(Next(Fresh with { PausedJobs = [JobKind.Scrub] }));
        Assert.Null(Next(Fresh with { Jobs = [new JobStatus { Kind = JobKind.Scrub }] }));
        Assert.Null(Next(Fresh with { Disks = [away] }));
        Assert.Equal(Day(35), Next(Fresh with { Disks = [away with { IsRetired = true }], PausedJobs = [JobKind.Balance] }));
    }

    [Fact]
    public async Task A_server_scrubs_again_and_again()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));

        var server = Rig.Serve("--scrub-every", "1s");

        Eventually.Holds(() => server.Errors.Split("The scrub has ended").Length > 2, "two scrubs");
        server.Stop();
    }

    [Fact]
    public async Task An_overdue_scrub_starts_with_the_server_and_stays_cancelled_after_a_restart()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        await using (var pool = await Pool.OpenAsync("tank", Rig.Options))
        {
            await pool.LimitJobsAsync(1024);
        }

        File.SetLastWriteTimeUtc(Path.Combine(Rig.Home, "pools", "tank.lock"), DateTime.UtcNow.AddDays(-31));
        var server = Rig.Serve();
        Eventually.Holds(() => server.Errors.Contains("A scrub has started"), "the scrub");
        Rig.Run("scrub", "tank", "--cancel");
        server.Stop();

        var cancelled = (await Pool.InspectAsync("tank", Rig.Options)).Events[^1].Time;
        var page = new Web.Visitor(Rig.Serve("--http", "localhost:0")).Ask();
        Assert.Contains($"Never scrubbed. Next scrub: <time datetime=\"{cancelled.AddDays(30).UtcDateTime:s}Z\"", page);
    }

    private static DateTimeOffset Day(int day) => DateTimeOffset.UnixEpoch.AddDays(day);

    private static DateTimeOffset? Next(PoolStatus pool) =>
        new ScrubSchedule(TimeSpan.FromDays(30), knownSince: Day(5)).Next(pool, Day(50));
}
