using System.Globalization;
using Motley.Testing;
using Motley.Tests.Fixtures;

namespace Motley.Tests;

/// <summary>The library as a program uses it: on real files, from many threads.</summary>
public sealed class PoolTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private PoolOptions Options => new() { Home = _folder["home"] };

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task Threads_that_share_blocks_lose_none_of_each_other_s_bytes()
    {
        const int Threads = 8, Piece = 700, Pieces = 2000;
        var (bytes, back) = (new Random(5).Bytes(Piece * Pieces), new byte[Piece * Pieces]);
        await using (var pool = await CreateAsync())
        {
            var volume = await pool.CreateVolumeAsync("data", bytes.Length, Scheme.Parity1);
            await Task.WhenAll(Enumerable.Range(0, Threads).Select(thread => Task.Run(async () =>
            {
                for (var piece = thread; piece < Pieces; piece += Threads)
                {
                    await volume.WriteAsync(piece * Piece, bytes.AsMemory(piece * Piece, Piece));
                    await (piece % 101 == 0 ? volume.FlushAsync() : ValueTask.CompletedTask);
                }
            })));
        }

        File.Delete(_folder["b"]);
        await using var reopened = await Pool.OpenAsync("tank", Options);
        await reopened.GetVolume("data").ReadAsync(0, back);

        Assert.Equal(bytes, back);
    }

    [Fact]
    public async Task A_caller_s_own_code_never_runs_on_the_engine_s_executor()
    {
        await using var pool = await CreateAsync();
        var volume = await pool.CreateVolumeAsync("data", 1 << 20);
        await Task.Run(async () =>
        {
            await volume.WriteAsync(0, new Random(6).Bytes(1 << 20));
            await volume.FlushAsync();
            Assert.Null(SynchronizationContext.Current);
            await volume.ReadAsync(0, new byte[1 << 20]);
            Assert.Null(SynchronizationContext.Current);
        });
    }

    [Fact]
    public async Task A_deleted_volume_and_a_closed_pool_say_so()
    {
        var pool = await CreateAsync();
        var (deleted, kept) = (await pool.CreateVolumeAsync("deleted", 4096), await pool.CreateVolumeAsync("kept", 4096));
        await pool.DeleteVolumeAsync("deleted");
        await pool.CreateVolumeAsync("deleted", 4096);

        await FailsAsync(MotleyError.Closed, async () => await deleted.WriteAsync(0, new byte[1]));
        await FailsAsync(MotleyError.InvalidArgument, async () => await kept.ReadAsync(4096, new byte[1]));
        await FailsAsync(MotleyError.Busy, () => Pool.OpenAsync("tank", Options));

        await pool.DisposeAsync();
        await pool.DisposeAsync();
        await pool.Stopped;
        await FailsAsync(MotleyError.Closed, async () => await kept.ReadAsync(0, new byte[1]));
        await FailsAsync(MotleyError.Closed, async () => await kept.FlushAsync());
        await FailsAsync(MotleyError.Closed, () => pool.CreateVolumeAsync("late", 4096));
    }

    [Fact]
    public async Task A_destroyed_pool_can_be_brought_back_on_another_host()
    {
        await using (var pool = await CreateAsync())
        {
            await (await pool.CreateVolumeAsync("data", 512)).WriteAsync(0, new byte[] { 42 });
        }

        Assert.Equal(3, (await Pool.DestroyAsync("tank", Options)).Count);
        Assert.Empty(Pool.List(Options));

        var found = Assert.Single(await Pool.FindAsync([_folder.Path]));
        await using var revived = await Pool.ImportAsync(found, new PoolOptions { Home = _folder["elsewhere"] });
        var back = new byte[1];
        await revived.GetVolume("data").ReadAsync(0, back);
        Assert.Equal((true, 42), (found.IsDestroyed, back[0]));
    }

    [Fact]
    public async Task Past_the_tolerance_one_disk_brings_back_the_others_that_the_pool_needs()
    {
        string[] disks = [.. "abcd".Select(name => _folder.SparseFile($"{name}", 32 << 20))];
        var (bytes, back) = (new Random(1).Bytes(1 << 20), new byte[1 << 20]);
        await using var pool = await Pool.CreateAsync("tank", disks, Options);
        var volume = await pool.CreateVolumeAsync("data", bytes.Length, Scheme.Parse("3+1"));
        await volume.WriteAsync(0, bytes);
        await volume.FlushAsync();
        var aside = Directory.CreateDirectory(_folder["aside"]).FullName;
        foreach (var disk in disks[..3])
        {
            File.Copy(disk, Path.Combine(aside, Path.GetFileName(disk)));
        }

        Array.ForEach(disks[..3], File.Delete);
        for (var tries = 0; (await pool.GetStatusAsync()).Disks.Count(disk => disk.State != DiskState.Online) < 3; tries++)
        {
            Assert.InRange(tries, 0, 1200);
            await Task.Delay(50);
        }

        Array.ForEach(disks[..3], disk => File.Move(Path.Combine(aside, Path.GetFileName(disk)), disk));
        await pool.OnlineDiskAsync((await pool.GetStatusAsync()).Disks[0].Id);

        Assert.All((await pool.GetStatusAsync()).Disks, disk => Assert.Equal(DiskState.Online, disk.State));
        await pool.GetVolume("data").ReadAsync(0, back);
        Assert.Equal(bytes, back);
    }

    [Fact]
    public async Task A_long_overwrite_on_tmpfs_takes_little_more_memory()
    {
        const int Mebibytes = 192;
        using var folder = TempFolder.InMemory();
        string[] disks = [folder.SparseFile("a", 1L << 30), folder.SparseFile("b", 1L << 30)];
        await using var pool = await Pool.CreateAsync("tank", disks, Options);
        var (volume, bytes) = (await pool.CreateVolumeAsync("data", Mebibytes << 20, Scheme.Parse("mirror")), new Random(5).Bytes(1 << 20));

        var (first, second) = (await WriteAllAsync(), await WriteAllAsync());

        Assert.InRange(second / first, 1, 1.5);

        async Task<double> WriteAllAsync()
        {
            for (var index = 0; index < Mebibytes; index++)
            {
                await volume.WriteAsync(index << 20, bytes);
            }

            await volume.FlushAsync();
            return double.Parse(Tool.Run("stat", "--format=%b", disks[0]), CultureInfo.InvariantCulture);
        }
    }

    private static async Task FailsAsync(MotleyError error, Func<Task> call) =>
        Assert.Equal(error, (await Assert.ThrowsAsync<MotleyException>(call)).Error);

    private Task<Pool> CreateAsync() =>
        Pool.CreateAsync(
            "tank", [_folder.SparseFile("a", 32 << 20), _folder.SparseFile("b", 48 << 20), _folder.SparseFile("c", 64 << 20)], Options);
}
