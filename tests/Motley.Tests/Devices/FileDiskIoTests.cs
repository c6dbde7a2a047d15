using System.Runtime.InteropServices;
using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Testing;
using static Motley.Tests.Devices.Scratch;

namespace Motley.Tests.Devices;

public sealed class FileDiskIoTests : IDisposable
{
    private readonly Scratch scratch = new();

    public static TheoryData<Medium> Media => [.. Enum.GetValues<Medium>()];

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(Media))]
    public async Task Bytes_land_where_they_were_sent_from_buffers_of_any_number_and_alignment(Medium medium)
    {
        var path = scratch.Disk(medium);
        var expected = new byte[16 * MiB];
        await using (var disk = FileDisk.Open(path, DiskAccess.Exclusive))
        {
            Assert.Equal(expected.Length, disk.SizeBytes);
            var shapes = from skewBytes in (int[])[0, 1, 512]
                         from shape in ((int, int)[])[(1, Block), (3, 2 * Block), (2500, Block), (2, (3 * MiB) + Block)]
                         select (skewBytes, shape);
            var random = new Random(1);
            foreach (var (skewBytes, (count, eachBytes)) in shapes)
            {
                var offsetBytes = random.Next(1000) * Block;
                var sources = Buffers(count, eachBytes, skewBytes);
                var targets = Buffers(count, eachBytes, skewBytes);
                for (var i = 0; i < count; i++)
                {
                    random.NextBytes(sources[i].Span);
                    sources[i].CopyTo(expected.AsMemory(offsetBytes + (i * eachBytes)));
                }

                Assert.Equal(IoStatus.Ok, await disk.WriteAsync(offsetBytes, sources));
                Assert.Equal(IoStatus.Ok, await disk.ReadAsync(offsetBytes, targets));
                Assert.All(sources.Zip(targets), pair => Assert.Equal(pair.First.Span, pair.Second.Span));
            }

            Assert.Equal(IoStatus.Ok, await disk.FlushAsync());
        }

        using var reader = File.OpenRead(path);
        var found = new byte[expected.Length];
        reader.ReadExactly(found);
        Assert.Equal(expected.AsSpan(), found.AsSpan());
    }

    [Theory]
    [InlineData(Medium.Loop512, true)]
    [InlineData(Medium.Loop4096, true)]
    [InlineData(Medium.Xfs, true)]
    [InlineData(Medium.Tmpfs, false)]
    [InlineData(Medium.Ramfs, false)]
    public async Task Io_is_direct_wherever_there_is_a_medium_to_reach(Medium medium, bool direct)
    {
        await using var disk = FileDisk.Open(scratch.Disk(medium), DiskAccess.Exclusive);

        Assert.Equal(direct, disk.IsDirect);
    }

    [Fact]
    public async Task A_read_sees_the_medium_and_not_the_page_cache()
    {
        var file = scratch.File();
        var device = scratch.Loop(file).Path;
        await using var disk = FileDisk.Open(device, DiskAccess.Exclusive);
        var block = Buffers(1, Block);
        Assert.Equal(IoStatus.Ok, await disk.ReadAsync(0, block));

        Overwrite(file, 0, RandomBytes(Block));

        Assert.Equal(IoStatus.Ok, await disk.ReadAsync(0, block));
        Assert.Equal(RandomBytes(Block), block[0].ToArray());
    }

    [Fact]
    public async Task Offsets_reach_past_32_bits_and_a_ragged_end_is_left_out()
    {
        const long SizeBytes = 1L << 40;
        await using var disk = FileDisk.Open(scratch.File(SizeBytes + 100), DiskAccess.Exclusive);
        Assert.Equal(SizeBytes, disk.SizeBytes);

        Assert.Equal(IoStatus.Ok, await disk.WriteAsync(SizeBytes - Block, new Memory<byte>[] { RandomBytes(Block) }));

        using var file = File.OpenHandle(disk.Path);
        var found = new byte[Block];
        RandomAccess.Read(file, found, SizeBytes - Block);
        Assert.Equal(RandomBytes(Block), found);
    }

    [Theory]
    [InlineData(-Block, Block)]
    [InlineData(MiB, Block)]
    [InlineData(MiB - Block, 2 * Block)]
    [InlineData(long.MaxValue - Block + 1, Block)]
    [InlineData(512, Block)]
    [InlineData(0, 512)]
    public async Task A_request_that_is_not_whole_blocks_of_the_disk_fails_and_changes_nothing(long offsetBytes, int lengthBytes)
    {
        await using var disk = FileDisk.Open(scratch.Disk(Medium.Tmpfs, MiB), DiskAccess.Exclusive);
        Memory<byte>[] buffers = [RandomBytes(lengthBytes)];

        Assert.Equal(IoStatus.Failed, await disk.WriteAsync(offsetBytes, buffers));
        Assert.Equal(IoStatus.Failed, await disk.ReadAsync(offsetBytes, buffers));
        Assert.Equal(new byte[MiB].AsSpan(), File.ReadAllBytes(disk.Path).AsSpan());
    }

    [Fact]
    public async Task On_tmpfs_a_request_is_complete_when_it_returns()
    {
        await using var disk = FileDisk.Open(scratch.Disk(Medium.Tmpfs), DiskAccess.Exclusive);

        Assert.True(disk.WriteAsync(0, Buffers(256, Block)).AsTask().IsCompletedSuccessfully);
        Assert.True(disk.ReadAsync(0, Buffers(256, Block)).AsTask().IsCompletedSuccessfully);
        Assert.True(disk.FlushAsync().AsTask().IsCompletedSuccessfully);
    }

    [Fact]
    public async Task Steady_io_allocates_nothing()
    {
        await using var disk = FileDisk.Open(scratch.Disk(Medium.Tmpfs), DiskAccess.Exclusive);
        var buffers = Buffers(4, Block);
        long allocatedBytes = -1;
        for (var round = 0; round < 2; round++)
        {
            var beforeBytes = GC.GetAllocatedBytesForCurrentThread();
            await disk.WriteAsync(0, buffers);
            await disk.ReadAsync(0, buffers);
            await disk.FlushAsync();
            allocatedBytes = GC.GetAllocatedBytesForCurrentThread() - beforeBytes;
        }

        Assert.Equal(0, allocatedBytes);
    }

    [Fact]
    public async Task Disposal_lets_every_request_in_flight_finish()
    {
        var disk = FileDisk.Open(scratch.File(), DiskAccess.Exclusive);
        var bytes = RandomBytes(16 * MiB);
        var writes = bytes.Chunk(16 * Block)
            .Select((chunk, i) => disk.WriteAsync(i * 16 * Block, new Memory<byte>[] { chunk }).AsTask()).ToArray();

        await disk.DisposeAsync();

        Assert.Equal(bytes.AsSpan(), File.ReadAllBytes(disk.Path).AsSpan());
        Assert.All(await Task.WhenAll(writes), status => Assert.Equal(IoStatus.Ok, status));
        Assert.Equal(IoStatus.Gone, await disk.FlushAsync());
        await disk.DisposeAsync();
    }

    [Fact]
    public async Task A_write_to_a_full_file_system_can_be_made_again_once_there_is_room()
    {
        var host = scratch.Keep(Mount.Tmpfs(MiB)).Folder;
        File.WriteAllBytes(host["ballast"], new byte[MiB - (2 * Block)]);
        await using var disk = FileDisk.Open(host.SparseFile("disk", 16 * MiB), DiskAccess.Exclusive);
        Memory<byte>[] sources = [RandomBytes(8 * Block)], targets = Buffers(1, 8 * Block);

        Assert.Equal(IoStatus.NoSpace, await disk.WriteAsync(0, sources));
        Assert.Equal(IoStatus.Ok, await disk.ReadAsync(0, targets));
        Assert.Equal(IoStatus.Ok, await disk.FlushAsync());
        File.Delete(host["ballast"]);

        Assert.Equal(IoStatus.Ok, await disk.WriteAsync(0, sources));
        Assert.Equal(IoStatus.Ok, await disk.ReadAsync(0, targets));
        Assert.Equal(sources[0].Span, targets[0].Span);
    }

    [Fact]
    public async Task A_flush_that_failed_never_succeeds_later()
    {
        // Journalled data rules out direct I/O, so the writes wait in the page cache while the device under them fills up.
        var host = scratch.Keep(Mount.Tmpfs(32 * MiB)).Folder;
        var folder = scratch.Mounted("ext4", scratch.Loop(host.SparseFile("device", 256 * MiB)).Path, "data=journal");
        await using var disk = FileDisk.Open(folder.SparseFile("disk", 16 * MiB), DiskAccess.Exclusive);
        Assert.Equal(IoStatus.Ok, await disk.WriteAsync(0, Buffers(1, Block)));
        Assert.Equal(IoStatus.Ok, await disk.FlushAsync());
        Tool.Run("fallocate", "--dig-holes", host["device"]);
        Assert.Throws<IOException>(() => File.WriteAllBytes(host["ballast"], new byte[32 * MiB]));
        Assert.Equal(IoStatus.Ok, await disk.WriteAsync(0, Buffers(64, Block)));

        Assert.Equal(IoStatus.Failed, await disk.FlushAsync());
        File.Delete(host["ballast"]);

        Assert.Equal(IoStatus.Failed, await disk.FlushAsync());
    }

    [Theory]
    [InlineData(Medium.File)]
    [InlineData(Medium.Tmpfs)]
    public async Task A_deleted_file_is_gone_at_the_next_flush(Medium medium)
    {
        await using var disk = FileDisk.Open(scratch.Disk(medium), DiskAccess.Exclusive);
        File.Move(disk.Path, $"{disk.Path}.renamed");
        Assert.Equal(IoStatus.Ok, await disk.FlushAsync());

        File.Delete($"{disk.Path}.renamed");

        Assert.Equal(IoStatus.Gone, await disk.FlushAsync());
    }

    [Theory]
    [InlineData(Medium.File)]
    [InlineData(Medium.Tmpfs)]
    public async Task A_truncated_file_fails_reads_past_its_end_and_cannot_grow_back_unnoticed(Medium medium)
    {
        await using var disk = FileDisk.Open(scratch.Disk(medium), DiskAccess.Exclusive);

        Tool.Run("truncate", $"--size={MiB + 100}", disk.Path);

        Assert.Equal(IoStatus.Ok, await disk.ReadAsync(MiB - Block, Buffers(1, Block)));
        Assert.Equal(IoStatus.Failed, await disk.ReadAsync(MiB - Block, Buffers(2, Block)));
        Assert.Equal(IoStatus.Failed, await disk.ReadAsync(2 * MiB, Buffers(1, Block)));
        Assert.Equal(IoStatus.Gone, await disk.WriteAsync(disk.SizeBytes - Block, Buffers(1, Block)));
        Assert.Equal(IoStatus.Gone, await disk.FlushAsync());
    }

    [Fact]
    public async Task A_device_that_shrinks_is_gone_and_not_merely_full()
    {
        var file = scratch.File();
        await using var disk = FileDisk.Open(scratch.Loop(file).Path, DiskAccess.Exclusive);

        Tool.Run("truncate", $"--size={MiB}", file);
        Tool.Run("losetup", "--set-capacity", disk.Path);

        Assert.Equal(IoStatus.Failed, await disk.ReadAsync(2 * MiB, Buffers(1, Block)));
        Assert.Equal(IoStatus.Gone, await disk.WriteAsync(2 * MiB, Buffers(1, Block)));
        Assert.Equal(IoStatus.Gone, await disk.FlushAsync());
    }

    [Fact]
    public async Task A_device_outlives_the_node_that_it_was_opened_by()
    {
        await using var disk = FileDisk.Open(scratch.SecondNode(scratch.Disk(Medium.Loop512)), DiskAccess.Exclusive);

        File.Delete(disk.Path);

        Assert.Equal(IoStatus.Ok, await disk.FlushAsync());
    }

    [Fact]
    public void Only_a_write_can_lack_space_and_only_a_missing_device_is_gone()
    {
        Assert.Equal(IoStatus.NoSpace, BlockingDisk.Judge(Errno.EDQUOT, isWrite: true));
        Assert.Equal(IoStatus.Failed, BlockingDisk.Judge(Errno.ENOSPC, isWrite: false));
        Assert.Equal(IoStatus.Failed, BlockingDisk.Judge(Errno.EIO, isWrite: true));
        Assert.Equal(IoStatus.Gone, BlockingDisk.Judge(Errno.ENODEV, isWrite: false));
        Assert.Equal(IoStatus.Gone, BlockingDisk.Judge(Errno.ENXIO, isWrite: true));
    }

    /// <summary>Buffers that start <paramref name="skewBytes"/> past a block boundary, in the reverse of address order.</summary>
    private static Memory<byte>[] Buffers(int count, int eachBytes, int skewBytes = 0)
    {
        var array = GC.AllocateArray<byte>((count * eachBytes) + (2 * Block), pinned: true);
        var start = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(array, 0) & (Block - 1)) + skewBytes;
        return [.. Enumerable.Range(0, count).Reverse().Select(i => array.AsMemory(start + (i * eachBytes), eachBytes))];
    }
}
