using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

public class MigrationHoldTests
{
    [Fact]
    public void A_move_holds_back_only_writes_to_the_extents_that_it_is_moving()
    {
        var rig = new Rig(4, limits: new() { MigrateBytes = 64 << 10 });
        var (moving, other) = (rig.CreateFull("moving", 2 * Mebibyte, "mirror"), rig.CreateFull("other", Mebibyte, "mirror"));
        rig.Disks.ForEach(disk => disk.Delay = TimeSpan.FromMilliseconds(10));
        rig.Run(() => rig.Engine.Admin.ConvertAsync("moving", Scheme.Parity2));

        var (rounds, held) = (0, 0);
        rig.Run(async () =>
        {
            for (; !rig.Engine.JobScheduler.Running.IsCompleted; rounds++)
            {
                var offset = rig.Random.Next(moving.Length / Block) * Block;
                rig.Random.Bytes(Block).CopyTo(moving, offset);
                var write = rig.Io.WriteAsync(rig.Volume("moving"), offset, moving.AsMemory(offset, Block)).AsTask();
                held += write.IsCompleted ? 0 : 1;
                Assert.True(rig.Io.WriteAsync(rig.Volume("other"), 0, other.AsMemory(0, Block)).AsTask().IsCompletedSuccessfully);
                await write;
                await rig.Loop.SleepAsync(TimeSpan.FromMilliseconds(5));
            }
        });

        Assert.InRange(held, 1, rounds / 20);
        Assert.False(rig.Volume("moving").IsConverting);
        Assert.Equal(moving, rig.Read("moving"));
    }
}
