using Motley.Devices;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

/// <summary>A disk is lost while the host cannot store its host record.</summary>
public class HomeTroubleTests
{
    [Theory]
    [InlineData(2, "mirror")]
    [InlineData(3, "mirror3")]
    public void With_a_full_home_the_pool_goes_on_and_after_any_cut_the_lost_disk_never_passes_for_current(int disks, string scheme)
    {
        int[] others = [.. Enumerable.Range(1, disks - 1)];
        var isFlushed = false;
        for (var step = 1; !isFlushed; step++)
        {
            var (rig, ticks) = (new Rig(disks), 0);
            var (old, written) = (rig.CreateFull("data", Block, scheme), rig.Random.Bytes(Block));
            (rig.Host.CannotSaveNotes, rig.Disks[0].Breakdown) = (true, IoStatus.Gone);
            rig.Tick = () => rig.Loop.IsStopped |= ++ticks >= step;

            rig.WriteAndFlush("data", 0, written);

            (isFlushed, rig.Tick) = (!rig.Loop.IsStopped, () => { });
            rig.CutPower();
            rig.Host.IsReadOnly = true;
            var refusal = Record.Exception(() => rig.Open(without: others));
            Assert.True(refusal is MotleyException || (!isFlushed && rig.Read("data").SequenceEqual(old)), $"Step {step}");
            (rig.Host.IsReadOnly, rig.Host.CannotSaveNotes) = (false, false);
            rig.Open();
            Assert.True(rig.Read("data").SequenceEqual(written) || (!isFlushed && rig.Read("data").SequenceEqual(old)), $"Step {step}");
        }
    }

    [Fact]
    public void A_void_host_record_is_explained_and_is_saved_again_once_there_is_room()
    {
        var rig = new Rig(2);
        rig.CreateFull("data", Block, "mirror");
        (rig.Host.CannotSaveNotes, rig.Disks[0].Breakdown) = (true, IoStatus.Gone);
        var written = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Block));
        var voided = rig.Host.HostRecord;

        rig.Host.CannotSaveNotes = false;
        rig.Wait(TimeSpan.FromMinutes(1));

        rig.Open(without: [0]);
        Assert.Equal(written, rig.Read("data"));
        rig.Host.HostRecord = voided;
        Assert.Contains("could not save its record", Fails(MotleyError.Refused, () => rig.Open(without: [0])).Message);
    }

    [Fact]
    public void While_the_home_hangs_half_a_mirror_is_read_but_not_written()
    {
        var rig = new Rig(2);
        var old = rig.CreateFull("data", Mebibyte, "mirror");
        (rig.Host.Thaw, rig.Disks[0].Breakdown) = (rig.Loop.SleepAsync(TimeSpan.FromMinutes(5)), IoStatus.Gone);

        Fails(MotleyError.NoSpace, () => rig.WriteAndFlush("data", 0, old[..Block]));

        Assert.Equal(old, rig.Read("data"));
        Assert.Contains("home does not answer", rig.Status.Problem);
        rig.Wait(TimeSpan.FromMinutes(5));
        Assert.Null(rig.Status.Problem);
        var written = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
        Fails(MotleyError.Refused, () => rig.Open(without: [1]));
        rig.Open(without: [0]);
        Assert.Equal(written, rig.Read("data"));
    }

    [Fact]
    public void A_majority_goes_on_without_a_home_that_hangs()
    {
        var rig = new Rig(3);
        rig.CreateFull("data", Mebibyte, "parity1");
        (rig.Host.Thaw, rig.Disks[0].Breakdown) = (new TaskCompletionSource().Task, IoStatus.Gone);

        var written = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));

        Assert.Contains(rig.Host.Messages, message => message.Contains("home does not answer"));
        rig.Reopen(without: 0);
        Assert.Equal(written, rig.Read("data"));
    }
}
