using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

public class DiskAdminTests
{
    [Fact]
    public void A_replacement_is_filled_and_then_protects_as_the_old_disk_did()
    {
        var rig = new Rig(4);
        var bytes = rig.CreateFull("data", 8 * Mebibyte, "parity1");
        rig.Reopen(without: 1);

        rig.Run(() => rig.Engine.DiskAdmin.ReplaceAsync(rig.Engine.Store.Metadata.Disks[1], rig.NewDisk()));
        Assert.Equal((Health.Rebuilding, 0), (rig.Status.State, rig.Status.Volumes[0].FailuresTolerated));
        rig.CatchUp();
        Assert.Equal((Health.Healthy, 1), (rig.Status.State, rig.Status.Volumes[0].FailuresTolerated));

        // The old disk is connected again, and is nobody's.
        rig.CutPower();
        rig.Open(without: [2]);
        Assert.Equal(["disk0", "disk2", "disk3", "disk4"], rig.Status.Disks.Select(disk => disk.Path));
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_replacement_that_is_too_small_is_refused_before_anything_is_written()
    {
        var rig = new Rig(2, 64 * Mebibyte);
        rig.Create("data", null, "mirror");
        rig.Reopen(without: 1);
        var writes = rig.BlocksWritten;

        var refusal = Fails(
            MotleyError.NoSpace,
            () => rig.Run(() => rig.Engine.DiskAdmin.ReplaceAsync(rig.Engine.Store.Metadata.Disks[1], rig.NewDisk())));

        Assert.Contains("MiB too small", refusal.Message);
        Assert.Equal(writes, rig.BlocksWritten);
    }

    [Fact]
    public void An_added_disk_brings_space_that_lasts()
    {
        var rig = new Rig(2);
        var before = rig.Status.AvailableBytes["parity1"];

        rig.Run(() => rig.Engine.DiskAdmin.AddAsync([rig.NewDisk()]));
        Assert.Equal(2 * before, rig.Status.AvailableBytes["parity1"]);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, "2+1");
        rig.CutPower();
        rig.Open(without: [0]);

        Assert.Equal(bytes, rig.Read("data"));
    }
}
