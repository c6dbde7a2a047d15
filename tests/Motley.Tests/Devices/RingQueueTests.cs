using Microsoft.Win32.SafeHandles;
using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Testing;
using static Motley.Tests.Devices.Scratch;
using BlockPool = Motley.Primitives.BlockPool;

namespace Motley.Tests.Devices;

public sealed class RingQueueTests : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    private readonly Scratch scratch = new();
    private int passedOn;

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(Medium.File, true)]
    [InlineData(Medium.Xfs, true)]
    [InlineData(Medium.Loop4096, true)]
    [InlineData(Medium.File, false)]
    public async Task More_requests_than_it_holds_keep_every_byte_with_a_ring_or_without(Medium medium, bool hasRing)
    {
        const int Requests = 300, EachBytes = 3 * Block;
        var (queue, path) = Open(scratch.Disk(medium), hasRing);
        var (sources, targets) = (BlockPool.Aligned(Requests * EachBytes), BlockPool.Aligned(Requests * EachBytes));
        RandomBytes(sources.Length).CopyTo(sources);

        await RunAllAsync(DiskOperation.Write, sources);
        await RunAllAsync(DiskOperation.Read, targets);
        await queue.CloseAsync().WaitAsync(Patience);

        Assert.Equal(sources.Span, targets.Span);
        Assert.Equal(hasRing ? 0 : 2 * Requests, passedOn);
        using var file = File.OpenRead(path);
        var first = new byte[EachBytes];
        file.ReadExactly(first);
        Assert.Equal([.. sources.Span[Block..EachBytes], .. sources.Span[..Block]], first);

        async Task RunAllAsync(DiskOperation operation, Memory<byte> all)
        {
            var requests = Enumerable.Range(0, Requests).Select(index => index * EachBytes).AsParallel().Select(at =>
                queue.Submit(new(operation, at, new[] { all.Slice(at + Block, 2 * Block), all.Slice(at, Block) })).AsTask());
            Assert.All(await Task.WhenAll(requests).WaitAsync(Patience), status => Assert.Equal(IoStatus.Ok, status));
        }
    }

    [Fact]
    public async Task What_the_ring_cannot_do_whole_is_judged_by_a_blocking_call()
    {
        var (queue, path) = Open(scratch.File());
        var many = BlockPool.Aligned(2 * (IoVectors.Most + 1) * Block);
        Memory<byte>[] scattered = [.. Enumerable.Range(0, IoVectors.Most + 1).Select(index => many.Slice(2 * index * Block, Block))];

        Assert.Equal(IoStatus.Ok, await queue.Submit(new(DiskOperation.Write, 0, scattered)));
        Assert.Equal(IoStatus.Ok, await queue.Submit(new(DiskOperation.Write, 0, new[] { many.Slice(1, Block) })));
        Tool.Run("truncate", $"--size={Block}", path);
        Assert.Equal(IoStatus.Failed, await queue.Submit(new(DiskOperation.Read, 0, new[] { many[..(2 * Block)] })));
        Assert.Equal(IoStatus.Failed, await queue.Submit(new(DiskOperation.Read, MiB, new[] { many[..Block] })));

        Assert.Equal(4, passedOn);
        await queue.CloseAsync().WaitAsync(Patience);
    }

    [Fact]
    public async Task A_full_file_system_says_so()
    {
        var folder = scratch.Mounted("ext4", scratch.Loop(scratch.File(8 * MiB)).Path);
        var (queue, _) = Open(folder.SparseFile("disk", 32 * MiB));
        Memory<byte>[] sources = [BlockPool.Aligned(16 * MiB)];

        Assert.Equal(IoStatus.NoSpace, await queue.Submit(new(DiskOperation.Write, 0, sources)));
        await queue.CloseAsync().WaitAsync(Patience);
    }

    [Fact]
    public async Task A_disk_that_hangs_holds_up_no_caller_and_its_requests_outlive_their_threads()
    {
        var folder = scratch.Mounted("ext4", scratch.Loop(scratch.File(64 * MiB)).Path);
        var (queue, _) = Open(folder.SparseFile("disk", 16 * MiB));
        List<Task<IoStatus>> writes = [];
        Task closing;
        Tool.Run("fsfreeze", "--freeze", folder.Path);
        try
        {
            var caller = new Thread(() => writes.AddRange(Enumerable.Range(0, 100).Select(block =>
                queue.Submit(new(DiskOperation.Write, block * Block, new[] { BlockPool.Aligned(Block) })).AsTask())));
            caller.Start();
            Assert.True(caller.Join(Patience));
            closing = queue.CloseAsync();
            Assert.DoesNotContain([closing, .. writes], task => task.IsCompleted);
        }
        finally
        {
            Tool.Run("fsfreeze", "--unfreeze", folder.Path);
        }

        await closing.WaitAsync(Patience);
        Assert.All(await Task.WhenAll(writes).WaitAsync(Patience), status => Assert.Equal(IoStatus.Ok, status));
    }

    [Fact]
    public async Task No_wake_is_lost_between_one_request_and_the_next_or_the_closing()
    {
        var path = scratch.File();
        Memory<byte>[] targets = [BlockPool.Aligned(Block)];
        var (disk, file) = OpenDisk(path);
        for (var round = 0; round < 100; round++)
        {
            var queue = QueueOf(disk, file, hasRing: true);
            for (var read = 0; read < round; read++)
            {
                Assert.Equal(IoStatus.Ok, await queue.Submit(new(DiskOperation.Read, 0, targets)).AsTask().WaitAsync(Patience));
            }

            await queue.CloseAsync().WaitAsync(Patience);
        }
    }

    [Fact]
    public void Only_a_read_that_the_medium_took_long_to_refuse_is_not_tried_again()
    {
        Assert.True(IoUringQueue.IsBadSector(DiskOperation.Read, Errno.EIO, TimeSpan.FromSeconds(7)));
        Assert.False(IoUringQueue.IsBadSector(DiskOperation.Read, Errno.EIO, TimeSpan.FromMilliseconds(20)));
        Assert.False(IoUringQueue.IsBadSector(DiskOperation.Read, Errno.EAGAIN, TimeSpan.FromSeconds(7)));
        Assert.False(IoUringQueue.IsBadSector(DiskOperation.Write, Errno.EIO, TimeSpan.FromSeconds(7)));
    }

    private (IoUringQueue Queue, string Path) Open(string path, bool hasRing = true)
    {
        var (disk, file) = OpenDisk(path);
        return (QueueOf(disk, file, hasRing), path);
    }

    private (BlockingDisk Disk, SafeFileHandle File) OpenDisk(string path)
    {
        var handle = scratch.Keep(DiskHandle.Open(DiskPath.Check(path), DiskAccess.Exclusive));
        return (new BlockingDisk(handle), handle.File);
    }

    private IoUringQueue QueueOf(BlockingDisk disk, SafeFileHandle file, bool hasRing)
    {
        using var probe = IoUring.TryCreate(1);
        Assert.SkipWhen(hasRing && probe is null, "This needs io_uring, of Linux 6.1 or later.");
        Assert.SkipUnless(disk.IsDirect, "This needs a temporary folder with direct I/O.");
        var blocking = new BlockingQueue(maxWorkers: 1, run: request =>
        {
            Interlocked.Increment(ref passedOn);
            return disk.Run(request);
        });
        return new IoUringQueue(file, blocking, hasRing ? IoUring.TryCreate : _ => null);
    }
}
