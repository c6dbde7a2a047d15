using Motley.Devices.Linux;
using Motley.Format;

namespace Motley.Cli.Tests.Healing;

/// <summary>A job's command is given again after Ctrl-C, and once more after the job has ended.</summary>
public class RepetitionTests : RigTest
{
    [Theory]
    [InlineData("disk replace tank disks/d0 disks/new")]
    [InlineData("disk remove tank disks/d0")]
    [InlineData("volume convert tank v --scheme mirror")]
    [InlineData("scrub tank")]
    public async Task A_command_that_was_interrupted_finishes_its_job(string command)
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(4));
        Rig.Disk("new", 40 * MiB);
        await LimitJobsAsync(1024);
        var first = Rig.Start(command.Split(' '));
        Eventually.Holds(() => Rig.Status() is var now && now["serverPid"] is not null && now["jobs"].AsArray().Count > 0, "the job");
        first.Signal("INT");
        Assert.Contains("was interrupted", first.Finish().Errors);
        await LimitJobsAsync(null);

        Rig.Run(command.Split(' '));
        var ended = await Pool.InspectAsync("tank", Rig.Options);
        Rig.Run(command.Split(' '));

        Assert.True(ended is { State: Health.Healthy, Jobs: [] });
        Assert.All(ended.Disks, disk => Assert.Equal(DiskState.Online, disk.State));
        Assert.Equal(ended.Disks.Select(disk => disk.Id), (await Pool.InspectAsync("tank", Rig.Options)).Disks.Select(disk => disk.Id));
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_served_pool_takes_each_command_twice_but_no_mistake_for_a_repetition()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks, "mirror");
        File.Delete(disks[0]);
        Rig.Serve();
        string[] commands =
            [$"disk replace tank {Rig.Disk("d0")} disks/d0", $"disk add tank {Rig.Disk("more")}", "balance tank", "rebuild tank"];

        foreach (var words in commands.Select(command => command.Split(' ')))
        {
            Rig.Run(words);
            Rig.Run(words);
        }

        Assert.Equal(["online", "online", "online", "online"], Rig.Status().Each("disks", "state"));
        Assert.Contains("no single disk", Rig.Fail(1, "disk", "remove", "tank", "disks/typo"));
        Assert.Contains("in the pool already", Rig.Fail(1, "disk", "replace", "tank", disks[1], disks[0]));
        Assert.Contains("in the pool already", Rig.Fail(1, "disk", "add", "tank", disks[1]));
        Rig.AssertServes(data);
    }

    [Fact]
    public async Task A_disk_whose_adding_was_cut_short_before_the_commit_or_before_the_host_record_needs_no_force()
    {
        var disks = Rig.Disks(2);
        await Rig.MakePoolAsync(disks);
        var (labelled, note) = (Rig.Disk("labelled"), Path.Combine(Rig.Home, "pools", "tank.json"));
        await using (var member = FileDisk.Open(disks[0], DiskAccess.Peek))
        await using (var fresh = FileDisk.Open(labelled, DiskAccess.Exclusive))
        {
            var label = await Label.ReadAsync(member);
            await (label with { Contents = label.Contents with { DiskId = Guid.NewGuid() } }).RestoreAsync(fresh);
        }

        var oldNote = File.ReadAllText(note);
        Rig.Run("disk", "add", "tank", labelled);
        File.WriteAllText(note, oldNote);
        Rig.Run("disk", "add", "tank", labelled);

        Assert.Equal(["online", "online", "online"], Rig.Status().Each("disks", "state"));
    }

    private async Task LimitJobsAsync(long? bytesPerSecond)
    {
        await using var pool = await Pool.OpenAsync("tank", Rig.Options with { IsBrief = true });
        await pool.LimitJobsAsync(bytesPerSecond);
    }
}
