using Microsoft.Extensions.Logging.Abstractions;
using Motley.Cli.Serving;
using Motley.Nbd;
using Motley.Primitives;

namespace Motley.Cli.Tests.Serving;

/// <summary>Counts what all the threads of the process allocate, so nothing else runs meanwhile.</summary>
[CollectionDefinition(DisableParallelization = true)]
[Collection(typeof(AllocationTests))]
public class AllocationTests
{
    private const int SizeBytes = 24 * MiB;

    private static readonly (int LengthBytes, int Depth, int Requests)[] Loads =
        [(4 * KiB, 1, 500), (4 * KiB, 32, 2000), (700, 32, 1000), (MiB, 8, 50), (3 * MiB, 2, 20)];

    [Theory]
    [InlineData(true, true, 0)]
    [InlineData(true, false, 2)]
    [InlineData(false, false, 0)]
    [InlineData(false, true, 2)]
    public async Task Steady_reads_allocate_nothing_from_the_socket_to_the_disk_and_back(bool isInMemory, bool isStructured, int disksGone)
    {
        // Disks that are not in memory are watched, and have threads and queues of their own.
        using var folder = isInMemory ? TempFolder.InMemory() : new TempFolder();
        var options = new PoolOptions { Home = folder["home"] };
        string[] disks = [.. Enumerable.Range(0, 6).Select(disk => folder.SparseFile($"disk{disk}", 64 * MiB))];
        await using (var fresh = await Pool.CreateAsync("tank", disks, options))
        {
            await (await fresh.CreateVolumeAsync("data", SizeBytes, Scheme.Parse("4+2"))).WriteAsync(0, Noise(SizeBytes));
        }

        Array.ForEach(disks[..disksGone], File.Delete);
        await using var pool = await Pool.OpenAsync("tank", options);
        using var admission = new RequestLimiter();

        await AssertFrugalAsync(new VolumeExport(pool.GetVolume("data"), admission, isReadOnly: false), isStructured, isWrite: false);
    }

    [Fact]
    public Task Writes_that_have_to_wait_on_the_executor_allocate_nothing_on_their_way_there_and_back() =>
        AssertFrugalAsync(new SlowExport(), isStructured: true, isWrite: true);

    /// <summary>Pools grow until a load has been at its deepest, and timers allocate now and then. So any round will do.</summary>
    private static async Task AssertFrugalAsync(INbdExport export, bool isStructured, bool isWrite)
    {
        using var folder = new TempFolder();
        await using var server = new NbdServer(() => [export], NullLogger.Instance, TimeProvider.System);
        server.Start(NbdListener.ClaimUnixSocket(folder["socket"]));
        using var client = new FrugalClient(folder["socket"], isStructured);
        var random = new Random(1);
        Assert.All(Loads, load =>
        {
            var leastBytes = long.MaxValue;
            for (var round = 0; round < 100 && leastBytes > 0; round++)
            {
                var beforeBytes = GC.GetTotalAllocatedBytes(precise: true);
                client.Run(isWrite, load.LengthBytes, load.Depth, load.Requests, SizeBytes, random);
                leastBytes = Math.Min(leastBytes, GC.GetTotalAllocatedBytes(precise: true) - beforeBytes);
            }

            Assert.Equal(0, leastBytes);
        });
    }

    /// <summary>Takes writes on an executor, ends each only after it has waited there, and keeps nothing.</summary>
    private sealed class SlowExport : INbdExport
    {
        private readonly SerialExecutor _executor = new();
        private readonly Signal _signal = new();

        public string Name => "data";

        public long SizeBytes => AllocationTests.SizeBytes;

        public bool IsReadOnly => false;

        public ValueTask WriteAsync(long offsetBytes, ReadOnlyMemory<byte> source) => _executor.RunAsync(_signal, static signal =>
        {
            var next = signal.NextAsync();
            signal.Raise();
            return next;
        });

        public ValueTask SwapInAsync(long offsetBytes, Memory<Memory<byte>> blocks) => WriteAsync(offsetBytes, default);

        public ValueTask ReadAsync(long offsetBytes, Memory<byte> target) => throw new NotSupportedException();

        public ValueTask FlushAsync() => throw new NotSupportedException();

        public ValueTask TrimAsync(long offsetBytes, long lengthBytes) => throw new NotSupportedException();

        public ValueTask WriteZeroesAsync(long offsetBytes, long lengthBytes) => throw new NotSupportedException();

        public ValueTask<IReadOnlyList<VolumeRange>> GetAllocationAsync(long offsetBytes, long lengthBytes) =>
            throw new NotSupportedException();
    }
}
