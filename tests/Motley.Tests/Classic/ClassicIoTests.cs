using Motley.Devices;
using Motley.Engine;
using Motley.Jobs;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Classic;

/// <summary>The classic path is only ever timed, but its timings mean something only if it would store real bytes right.</summary>
public class ClassicIoTests
{
    private const int Blocks = 1500;

    [Theory]
    [InlineData("mirror3", false)]
    [InlineData("4+1", false)]
    [InlineData("4+1", true)]
    [InlineData("5+2", false)]
    [InlineData("5+2", true)]
    [InlineData("evenodd:6", true)]
    [InlineData("rm2:7x3", false)]
    [InlineData("rm2:7x3", true)]
    [InlineData("osm", false)]
    [InlineData("3+1:unstriped", false)]
    public void Overlapping_writes_survive_failures_a_rebuild_and_more_failures(string scheme, bool holdsDisks)
    {
        var (width, tolerance) = (Math.Min(7, Scheme.Parse(scheme).MaxWidth), Scheme.Parse(scheme).FailuresTolerated);
        var diskBytes = scheme.EndsWith("unstriped", StringComparison.Ordinal) ? 1L << 30 : 32 * Mebibyte;
        var rig = new Rig(width, diskBytes, mode: holdsDisks ? Mode.ClassicHoldingDisks : Mode.Classic);
        var bytes = rig.CreateFull("data", Blocks * Block, scheme);
        var disks = rig.Engine.Store.Metadata.Disks.ToList();
        WriteAndCheck(rig, bytes);

        foreach (var disk in rig.Disks[..tolerance])
        {
            disk.Breakdown = IoStatus.Gone;
            WriteAndCheck(rig, bytes);
        }

        foreach (var disk in disks[..tolerance])
        {
            rig.StartReplacing(disk.Index);
            WriteAndCheck(rig, bytes);
        }

        rig.CatchUp();
        Assert.Equal(Health.Healthy, rig.Status.State);
        rig.Engine.Store.Metadata.Disks.Take(tolerance).ToList().ForEach(disk => rig.TakeOut(disk.Index));
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData(true, false, "On", null)]
    [InlineData(false, true, "Off", null)]
    [InlineData(true, true, "Monitored", 4)]
    public void Every_way_to_rebuild_keeps_up_with_the_clients(bool piggybacks, bool userWrites, string redirection, int? stripes)
    {
        var moves = new MoveSettings
        {
            Piggybacks = piggybacks,
            SendsUserWrites = userWrites,
            Redirection = Enum.Parse<Redirection>(redirection),
            StripesAtOnce = stripes,
        };
        var rig = new Rig(3, mode: Mode.Classic, moves: moves);
        var bytes = rig.CreateFull("data", Blocks * Block, "2+1");
        rig.TakeOut(0);
        rig.Limit(64 << 10);

        rig.StartReplacing(0);
        while (rig.Status.Jobs.Count > 0)
        {
            WriteAndCheck(rig, bytes);
            rig.Wait(TimeSpan.FromSeconds(2));
        }

        rig.TakeOut(1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public void What_clients_have_put_on_the_replacement_is_not_rebuilt(bool piggybacks, bool userWrites)
    {
        var rig = new Rig(2, mode: Mode.Classic, moves: new() { Piggybacks = piggybacks, SendsUserWrites = userWrites });
        var bytes = rig.CreateFull("data", 16 * Mebibyte, "mirror");
        rig.TakeOut(0);
        rig.StartReplacing(0);
        rig.Pause(JobKind.Rebuild);
        rig.Wait(TimeSpan.FromSeconds(1));
        _ = piggybacks ? rig.Read("data") : rig.WriteAndFlush("data", 0, bytes);
        rig.Wait(TimeSpan.FromSeconds(1));
        var read = rig.Disks[1].BytesRead;

        rig.Rebuild();

        // Without them it reads 16 MiB. The first few slabs had been begun, and only every other read of a mirror needs decoding.
        Assert.InRange(rig.Disks[1].BytesRead - read, 0, 11 * Mebibyte);
        rig.TakeOut(1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData(0, 1, 2, 2)]
    [InlineData(0, 16, 2, 2)]
    [InlineData(0, 48, 1, 4)]
    [InlineData(0, 64, 0, 5)]
    [InlineData(0, 192, 0, 5)]
    public void A_write_to_4_plus_1_makes_the_textbook_s_requests(int block, int blocks, int reads, int writes)
    {
        var rig = new Rig(5, mode: Mode.Classic);
        rig.CreateFull("data", Mebibyte, "4+1");
        var disks = rig.Disks.ConvertAll(disk => (disk.Reads, disk.Writes));

        rig.Write("data", block * Block, rig.Random.Bytes(blocks * Block));

        Assert.Equal(reads, rig.Disks.Sum(disk => disk.Reads) - disks.Sum(disk => disk.Reads));
        Assert.Equal(writes, rig.Disks.Sum(disk => disk.Writes) - disks.Sum(disk => disk.Writes));
    }

    /// <summary>Many writes at once, to blocks of their own but to the same rows and stripes.</summary>
    private static void WriteAndCheck(Rig rig, byte[] bytes)
    {
        List<(int First, int Count)> ranges = [];
        for (var first = 0; first < Blocks; first += ranges[^1].Count + rig.Random.Next(20))
        {
            ranges.Add((first, Math.Min(Blocks - first, rig.Random.Pick(1, 1, rig.Random.Skewed(200)))));
            rig.Random.Fill(bytes.AsSpan(first * Block, ranges[^1].Count * Block));
        }

        rig.Run(async () =>
        {
            var volume = rig.Volume("data");
            foreach (var write in ranges.ConvertAll(range =>
                rig.Io.WriteAsync(volume, range.First * Block, bytes.AsMemory(range.First * Block, range.Count * Block)).AsTask()))
            {
                await write;
            }
        });

        Assert.Equal(bytes, rig.Read("data"));
        Assert.All(ranges, range => Assert.Equal(bytes[(range.First * Block)..][..Block], rig.Read("data", range.First * Block, Block)));
    }
}
