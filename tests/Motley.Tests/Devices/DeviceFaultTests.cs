using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Testing;
using static Motley.Tests.Devices.Scratch;
using BlockPool = Motley.Primitives.BlockPool;

namespace Motley.Tests.Devices;

/// <summary>Errors as the kernel gives them, from loop devices.</summary>
public sealed class DeviceFaultTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Memory<byte>[] block = [BlockPool.Aligned(Block)];

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task A_partition_whose_disk_is_unplugged_is_gone_and_not_failed()
    {
        var file = scratch.File();
        var device = scratch.Loop(file, "--partscan");
        await using var disk = FileDisk.Open(device.AddPartition(1, MiB, 8 * MiB), DiskAccess.Exclusive);
        Assert.Equal((IoStatus.Ok, false), (await disk.WriteAsync(0, block), disk.HasVanished));

        // As when the kernel marks a disk dead, it has no size while its partitions keep theirs.
        Tool.Run("truncate", "--size=0", file);
        Tool.Run("losetup", "--set-capacity", device.Path);

        Assert.True(disk.HasVanished);
        Assert.Equal(IoStatus.Gone, await disk.FlushAsync());
    }

    [Fact]
    public async Task A_write_that_the_ring_fails_is_not_tried_again_and_no_later_flush_vouches_for_the_cache()
    {
        var file = scratch.Mounted("ext4", scratch.Loop(scratch.File(64 * MiB)).Path).SparseFile("disk", 16 * MiB);
        var handle = scratch.Keep(DiskHandle.Open(DiskPath.Check(scratch.Loop(file).Path), DiskAccess.Exclusive));
        var disk = new BlockingDisk(handle);
        using var probe = IoUring.TryCreate(1);
        Assert.SkipWhen(probe is null, "This needs io_uring, of Linux 6.1 or later.");

        // The fault is over by the time that anything is passed on.
        var blocking = new BlockingQueue(maxWorkers: 1, run: request =>
        {
            Tool.Run("chattr", "-i", file);
            return disk.Run(request);
        });
        var queue = new IoUringQueue(handle.File, blocking, IoUring.TryCreate);
        Assert.Equal(IoStatus.Ok, await queue.Submit(new(DiskOperation.Write, 0, block)));
        Tool.Run("chattr", "+i", file);

        var write = await queue.Submit(new(DiskOperation.Write, Block, block));
        var flush = await blocking.Submit(new(DiskOperation.Flush, 0, default));
        await queue.CloseAsync();

        Assert.Equal((IoStatus.Failed, IoStatus.Failed), (write, flush));
    }
}
