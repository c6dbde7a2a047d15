using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

/// <summary>Commands while the file system under a sparse disk is full.</summary>
public class FullHostTests
{
    private const int Full = 1;

    private static readonly Dictionary<string, Func<Rig, Task>> Commands = new()
    {
        ["create"] = rig => rig.Engine.Admin.CreateAsync("new", Mebibyte, Scheme.Mirror, isThin: false),
        ["grow"] = rig => rig.Engine.Admin.ResizeAsync("data", 2 * Mebibyte, mayDiscard: false),
        ["shrink"] = rig => rig.Engine.Admin.ResizeAsync("data", 5 * Block, mayDiscard: true),
        ["convert"] = rig => rig.Engine.Admin.ConvertAsync("data", Scheme.Mirror),
        ["delete"] = rig => rig.Engine.Admin.DeleteAsync("data"),
        ["add"] = rig => rig.Engine.DiskAdmin.AddAsync([rig.NewDisk()]),
        ["replace"] = rig => rig.Engine.DiskAdmin.ReplaceAsync(rig.Member(0), rig.NewDisk()),
        ["remove"] = rig => rig.Engine.DiskAdmin.RemoveAsync(rig.Member(0)),
        ["fail"] = rig => rig.Engine.DiskAdmin.FailAsync(rig.Member(0), "the test says so", force: false),
        ["domain"] = rig => rig.Engine.DiskAdmin.SetDomainAsync(rig.Member(0), "shelf"),
        ["scrub"] = rig => rig.Engine.JobScheduler.ScrubAsync(),
        ["pause"] = rig => rig.Engine.JobScheduler.AdjustAsync(jobState => jobState.Paused(JobKind.Balance, true)),
    };

    public static TheoryData<string> CommandNames => [.. Commands.Keys];

    [Theory]
    [MemberData(nameof(CommandNames))]
    public void A_command_that_fails_has_done_nothing_whenever_the_host_fills(string command)
    {
        var (failures, wasFilled) = (0, true);
        for (var fillAt = 0; wasFilled; fillAt += 1 + (fillAt / 4))
        {
            var rig = new Rig(4);
            var bytes = rig.CreateFull("data", Mebibyte / 4, "parity1");
            var (before, ticks) = (Settings(rig), 0);
            rig.Tick = () => rig.Disks[Full].IsHostFull |= ticks++ == fillAt;
            rig.Loop.After(TimeSpan.FromMinutes(1), () => rig.Disks[Full].IsHostFull = false);

            var failure = Record.Exception(() => rig.Run(() => Commands[command](rig)));

            (wasFilled, rig.Tick) = (ticks > fillAt, () => { });
            Assert.True(failure is not null || fillAt > 0, "A command on a host that is full already must not wait.");
            rig.Wait(TimeSpan.FromMinutes(2));
            rig.CutPower();
            rig.Open();
            if (failure is null)
            {
                Assert.NotEqual(before, Settings(rig));
                continue;
            }

            failures++;
            Assert.Contains("is full", failure.Message);
            Assert.Equal(before, Settings(rig));
            Assert.Equal(bytes, rig.Read("data"));
        }

        Assert.NotEqual(0, failures);
    }

    [Theory]
    [InlineData("fail", true)]
    [InlineData("replace", true)]
    [InlineData("remove", true)]
    [InlineData("fail", false)]
    [InlineData("replace", false)]
    [InlineData("remove", false)]
    public void The_full_disk_can_be_got_rid_of_and_writes_go_on(string command, bool isStalled)
    {
        var (rig, bytes) = Filled("parity1", isStalled);

        rig.Run(() => command switch
        {
            "fail" => rig.Engine.DiskAdmin.FailAsync(rig.Member(Full), "the test says so", force: false),
            "replace" => rig.Engine.DiskAdmin.ReplaceAsync(rig.Member(Full), rig.NewDisk()),
            _ => rig.Engine.DiskAdmin.RemoveAsync(rig.Member(Full)),
        });
        rig.CatchUp();

        var more = rig.WriteAndFlush("data", 2 * Mebibyte, rig.Random.Bytes(Mebibyte));
        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.Equal(command == "fail", rig.Status.Disks.Any(disk => disk.Path == $"disk{Full}"));
        rig.CutPower();
        rig.Open(without: [Full, 0]);
        Assert.Equal([.. bytes, .. more], rig.Read("data", 0, 3 * Mebibyte));
    }

    [Fact]
    public void A_disk_that_fills_while_it_is_being_replaced_holds_nobody_up()
    {
        var rig = new Rig(3);
        rig.Create("data", 4 * Mebibyte, "parity1");
        var first = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
        rig.Limit(Mebibyte / 8);
        rig.StartReplacing(Full);
        rig.Disks[Full].IsHostFull = true;

        var second = rig.WriteAndFlush("data", Mebibyte, rig.Random.Bytes(Mebibyte));
        rig.CatchUp();

        Assert.Equal(["disk0", "disk2", "disk3"], rig.Status.Disks.Select(disk => disk.Path));
        Assert.Equal([.. first, .. second], rig.Read("data", 0, 2 * Mebibyte));
    }

    [Theory]
    [InlineData("stripe", false, 32, "cannot do without")]
    [InlineData("parity1", true, 32, "is full too")]
    [InlineData("parity1", false, 8, "too small")]
    public void A_replacement_that_cannot_work_leaves_the_full_disk_in_service(string scheme, bool allAreFull, int mebibytes, string reason)
    {
        var (rig, bytes) = Filled(scheme, isStalled: true, allAreFull);

        Assert.Contains(reason, Fails(MotleyError.Refused, () => rig.StartReplacing(Full, mebibytes * Mebibyte)).Message);

        rig.Disks.ForEach(disk => disk.IsHostFull = false);
        rig.Wait(TimeSpan.FromSeconds(2));
        rig.Flush("data");
        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.Equal(bytes, rig.Read("data", 0, bytes.Length));
    }

    [Fact]
    public void A_new_disk_on_a_full_host_is_refused_and_stalls_nothing()
    {
        var rig = new Rig(3);
        rig.Create("data", Mebibyte, "parity1");
        var disk = rig.NewDisk();
        disk.IsHostFull = true;

        Fails(MotleyError.NoSpace, () => rig.Run(() => rig.Engine.DiskAdmin.AddAsync([disk])));

        rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
        Assert.Equal((Health.Healthy, 3), (rig.Status.State, rig.Status.Disks.Count));
    }

    /// <summary>The second half of the bytes is, if the pool is to be stalled, accepted and not yet stored.</summary>
    private static (Rig Rig, byte[] Bytes) Filled(string scheme, bool isStalled, bool allAreFull = false)
    {
        var rig = new Rig(4);
        rig.Create("data", 4 * Mebibyte, scheme);
        var bytes = rig.Random.Bytes(2 * Mebibyte);
        rig.WriteAndFlush("data", 0, isStalled ? bytes[..Mebibyte] : bytes);
        rig.Run(rig.Engine.CheckpointAsync);
        rig.Disks.ForEach(disk => disk.IsHostFull = allAreFull || disk == rig.Disks[Full]);
        if (isStalled)
        {
            rig.Write("data", Mebibyte, bytes[Mebibyte..]);
            Fails(MotleyError.NoSpace, () => rig.Flush("data"));
            rig.Wait(TimeSpan.FromSeconds(2));
        }

        return (rig, bytes);
    }

    /// <summary>All that the commands change.</summary>
    private static string Settings(Rig rig) => string.Join(
        '\n',
        [
            .. rig.Status.Volumes.Select(volume => $"{volume.Name} {volume.SizeBytes} {volume.Scheme}"),
            .. rig.Status.Disks.Select(disk => $"{disk.Path} {disk.State} {disk.Domain}"),
            $"{rig.Engine.Store.Metadata.JobState}",
        ]);
}
