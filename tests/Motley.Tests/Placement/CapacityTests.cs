using Motley.Format;
using Motley.Metadata;
using Motley.Testing;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Placement;

/// <summary>What <c>--size max</c> gives on real sparse files, against the most that any layout could hold.</summary>
public class CapacityTests(ITestOutputHelper output)
{
    private const long Terabyte = 1_000_000_000_000;
    private const long Gibibyte = 1L << 30;

    private static readonly Scheme[] Schemes = [Scheme.Mirror, Scheme.Parity1, Scheme.Parity2, Scheme.Parity3];

    [Theory]
    [InlineData(4, 8, 4)]
    [InlineData(8, 8, 4, 2, 2)]
    [InlineData(12, 4, 6, 6, 8)]
    public async Task A_mirror_holds_what_its_disks_can_pair(int expected, params int[] terabytes)
    {
        var shares = await MeasureAsync([.. terabytes.Select(size => size * Terabyte)]);

        Assert.Equal(expected * Terabyte, Bound(Scheme.Mirror, [.. terabytes.Select(size => size * Terabyte)]));
        Assert.InRange(shares[0], 0.97, 1);
    }

    [Theory]
    [InlineData(Terabyte, 20 * Terabyte, 0.97)]
    [InlineData(Terabyte, 2 * Terabyte, 0.97)]
    [InlineData(Gibibyte, 4 * Gibibyte, 0.90)]
    public async Task The_largest_volume_comes_close_to_the_bound(long smallest, long largest, double leastShare)
    {
        var random = new Random(3);
        List<double> shares = [];
        foreach (var disks in (int[])[2, 3, 4, 4, 5, 8, 12])
        {
            shares.AddRange(await MeasureAsync(
                [.. Enumerable.Range(0, disks).Select(_ => random.Pick(smallest, largest, random.NextInt64(smallest, largest)))]));
        }

        output.WriteLine($"From {shares.Min():P1} to {shares.Max():P1} of the bound.");
        Assert.All(shares, share => Assert.InRange(share, leastShare, 1));
    }

    [Theory]
    [InlineData("stripe")]
    [InlineData("mirror")]
    [InlineData("mirror3")]
    [InlineData("parity1")]
    [InlineData("parity3")]
    [InlineData("2+2")]
    public async Task What_is_said_to_be_available_can_be_made_and_filled_and_no_more(string name)
    {
        using var folder = TempFolder.InMemory();
        var scheme = Scheme.Parse(name);
        await using var pool = await CreateAsync(folder, [32 << 20, 40 << 20, 50 << 20, 70 << 20, 33 << 20]);
        await pool.CreateVolumeAsync("first", 3 << 20, scheme);
        var available = (await pool.GetStatusAsync()).AvailableBytes[name];

        var refusal = await Assert.ThrowsAsync<MotleyException>(() => pool.CreateVolumeAsync("more", available + 1, scheme));
        var volume = await pool.CreateVolumeAsync("rest", available, scheme);
        var (bytes, back) = (new Random(4).Bytes((int)available), new byte[available]);
        await volume.WriteAsync(0, bytes);
        await volume.FlushAsync();
        await volume.ReadAsync(0, back);

        Assert.Equal(MotleyError.NoSpace, refusal.Error);
        Assert.True(bytes.AsSpan().SequenceEqual(back));
        Assert.Equal(0, (await pool.GetStatusAsync()).AvailableBytes[name]);
    }

    [Theory]
    [InlineData("stripe")]
    [InlineData("mirror")]
    [InlineData("parity2")]
    public void The_metadata_of_a_full_pool_takes_less_than_32_MB_for_each_100_TB(string scheme)
    {
        var rig = new Rig(12, 10L << 40);
        rig.Create("all", null, scheme);
        var metadata = rig.Engine.Store.Metadata;
        foreach (var group in metadata.Groups.Values)
        {
            group.StoredPages.Load([.. Enumerable.Repeat(1UL, (group.Shape.Pages + 63) / 64)]);
        }

        var bytes = new Frame(FrameKind.Base, writer => ChangeFormat.Write(writer, metadata.Describe())).LengthBytes;

        var perHundredTerabytes = bytes * 100.0 * Terabyte / (12 * (10L << 40));
        output.WriteLine($"{perHundredTerabytes / 1e6:F1} MB for each 100 TB.");
        Assert.InRange(perHundredTerabytes, 1e6, 32e6);
    }

    /// <summary>Two copies can use at most half of everything. Nothing that survives M failures can use the M largest disks.</summary>
    private static long Bound(Scheme scheme, long[] sizes) =>
        Math.Min(sizes.OrderDescending().Skip(scheme.FailuresTolerated).Sum(), scheme == Scheme.Mirror ? sizes.Sum() / 2 : long.MaxValue);

    private static Task<Pool> CreateAsync(TempFolder folder, long[] sizes) => Pool.CreateAsync(
        "tank", sizes.Select((size, index) => folder.SparseFile($"disk{index}", size)), new PoolOptions { Home = folder["home"] });

    private static async Task<List<double>> MeasureAsync(long[] sizes)
    {
        using var folder = TempFolder.InMemory();
        await using var pool = await CreateAsync(folder, sizes);
        List<double> shares = [];
        foreach (var scheme in Schemes.Where(scheme => scheme.FailuresTolerated < sizes.Length))
        {
            var available = (await pool.GetStatusAsync()).AvailableBytes[scheme.ToString()];
            var volume = await pool.CreateVolumeAsync("all", null, scheme);
            Assert.Equal(available, volume.SizeBytes);
            shares.Add((double)volume.SizeBytes / Bound(scheme, sizes));
            await pool.DeleteVolumeAsync("all");
        }

        return shares;
    }
}
