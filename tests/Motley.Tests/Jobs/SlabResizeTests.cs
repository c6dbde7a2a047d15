using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

/// <summary>A pool outgrows the disks that it was made on.</summary>
public class SlabResizeTests
{
    private const long Gibibyte = 1L << 30;
    private const long LargeBytes = 8_000_000_000_000;

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Three_small_disks_replaced_by_8_TB_give_all_their_room(bool isUpgraded)
    {
        var rig = FormatRig.Make([2 * Gibibyte, 3 * Gibibyte, 3 * Gibibyte], isUpgraded);
        rig.Create("data", Gibibyte, "parity1");
        rig.Create("thin", 100 * Gibibyte, "mirror", thin: true);
        var bytes = rig.WriteAndFlush("data", Gibibyte - Mebibyte, rig.Random.Bytes(Mebibyte));
        rig.WriteAndFlush("thin", 50 * Gibibyte, bytes);
        foreach (var disk in Enumerable.Range(0, 3))
        {
            rig.StartReplacing(disk, LargeBytes / Block * Block);
            rig.CatchUp();
        }

        if (!isUpgraded)
        {
            Assert.False(Balance(rig));
            Assert.Contains("motley upgrade", rig.Status.BalanceProblem);
            rig.Run(rig.Engine.UpgradeAsync);
        }

        var promised = rig.Status.AvailableAfterBalanceBytes["parity1"];
        Assert.True(Balance(rig));

        Assert.InRange(rig.Status.AvailableBytes["parity1"], 0.98 * 2 * LargeBytes, 2 * LargeBytes);
        Assert.InRange(promised, 0.999 * rig.Status.AvailableBytes["parity1"], 1.001 * rig.Status.AvailableBytes["parity1"]);
        Assert.Equal((Gibibyte, 0), (rig.Engine.Store.Metadata.Geometry.PayloadBytes, rig.Status.Disks.Sum(disk => disk.UnusedBytes)));
        rig.Resize("data", null);
        rig.Reopen(0, 1, 2, 3);
        Assert.Equal(bytes, rig.Read("data", Gibibyte - Mebibyte, Mebibyte));
        Assert.Equal(bytes, rig.Read("thin", 50 * Gibibyte, Mebibyte));
    }

    [Fact]
    public void Disks_that_are_only_some_times_larger_are_taken_in_with_no_copy()
    {
        var rig = new Rig(2);
        var bytes = rig.CreateFull("data", Mebibyte, "mirror");
        foreach (var disk in Enumerable.Range(0, 2))
        {
            rig.StartReplacing(disk, 8 * Gibibyte);
            rig.CatchUp();
        }

        Assert.False(Balance(rig));

        Assert.InRange(rig.Status.AvailableBytes["mirror"], 0.95 * 8 * Gibibyte, 8 * Gibibyte);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void What_clients_change_during_the_copy_and_after_it_is_kept()
    {
        var (rig, bytes) = Outgrown();
        rig.Limit(2 * Mebibyte);
        var isReady = false;
        rig.Engine.ReopeningWanted += () => isReady = true;
        rig.Run(rig.Engine.JobScheduler.BalanceAsync);
        for (var round = 0; !isReady || round % 4 > 0; round++)
        {
            rig.Wait(TimeSpan.FromMilliseconds(150));
            var (offset, trimmed) = (rig.Random.Next(bytes.Length - 9000), rig.Random.Next(3) * Mebibyte);
            rig.Trim("data", trimmed, round % 7 == 0 ? Mebibyte : 0);
            bytes.AsSpan(trimmed, round % 7 == 0 ? Mebibyte : 0).Clear();
            rig.Random.Fill(bytes.AsSpan(offset, 9000));
            rig.Write("data", offset, bytes[offset..(offset + 9000)]);
        }

        rig.Reopen(without: 0);

        Assert.True(rig.Engine.Store.Metadata.Geometry.PayloadBytes > Mebibyte);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void Space_that_a_thin_volume_was_promised_stays_promised()
    {
        var (rig, _) = Outgrown();
        rig.Create("thin", 8 * Mebibyte, "parity1", thin: true);
        rig.WriteZeroes("thin", 0, Mebibyte);
        RunUntilReady(rig);
        rig.WriteZeroes("thin", 4 * Mebibyte, Mebibyte);

        rig.Reopen();
        rig.Trim("thin", 0, Block);
        rig.Trim("thin", 4 * Mebibyte, Block);
        rig.Flush("thin");

        Assert.True(rig.Engine.Store.Metadata.Geometry.PayloadBytes > Mebibyte);
        Assert.Equal(2 * Mebibyte, rig.Status.Volumes[1].UsedBytes);
    }

    [Fact]
    public void A_block_that_cannot_be_read_stops_the_copy_and_is_not_given_up()
    {
        var (rig, bytes) = Outgrown();
        var (group, row, _) = rig.Locate("data", 300);
        Array.ForEach([0, 1, 2], cell => rig.MakeUnreadable(group.AddressOf(row, cell)));

        Assert.False(Balance(rig));

        Assert.Contains("could not be copied", rig.Status.BalanceProblem);
        rig.Media.ForEach(medium => medium.UndoDamage());
        Assert.True(Balance(rig));
        Assert.Equal(bytes, rig.Read("data"));
    }

    /// <summary>The second cut falls in the opening that finishes the switch.</summary>
    [Fact]
    public void The_switch_survives_a_cut_anywhere_and_a_disk_that_is_away_after_it()
    {
        HashSet<long> slabSizes = [];
        for (var (ticks, wasCut) = (0, true); wasCut; ticks += 2)
        {
            var (rig, bytes) = Outgrown(Mebibyte / 4);
            rig.Random.Bytes(ticks);
            RunUntilReady(rig);
            wasCut = rig.CutAfter(ticks, rig.Close);
            int[] away = [rig.Random.Next(4)];
            rig.CutAfter(rig.Random.Next(600), () => rig.Open(rig.Random.Pick(away, [])));

            rig.Open(rig.Random.Pick(away, away, []));
            slabSizes.Add(rig.Engine.Store.Metadata.Geometry.PayloadBytes);
            Assert.Equal(bytes, rig.Read("data"));
            rig.Random.Fill(bytes.AsSpan(0, Block));
            rig.WriteAndFlush("data", 0, bytes[..Block]);
            rig.Run(() => rig.Engine.JobScheduler.CancelAsync(JobKind.Balance));
            rig.Reopen();
            rig.CatchUp();
            rig.Scrub();
            Assert.Equal((Health.Healthy, 0), (rig.Status.State, rig.Engine.Store.Metadata.Errors));
            Assert.Equal(bytes, rig.Read("data"));
        }

        Assert.Equal(2, slabSizes.Count);
    }

    [Fact]
    public void The_old_pool_is_not_written_over_while_a_disk_that_is_away_could_bring_it_back()
    {
        var (rig, _) = Outgrown();
        RunUntilReady(rig);
        rig.Close();
        var (hostRecord, before) = (rig.Host.HostRecord, Fronts());
        rig.Tick = () => Assert.True(rig.Host.HostRecord != hostRecord || Fronts().SequenceEqual(before));

        rig.Open(without: [0]);

        Assert.NotEqual(before, Fronts());

        List<byte[]> Fronts() => [.. rig.Media.SelectMany(medium => medium.WrittenBlocks
            .Where(block => block is >= Mebibyte / Block and < 32 * Mebibyte / Block).Order().Select(block => medium[block]))];
    }

    /// <summary>Its disks have been enlarged where they are, so their metadata areas are too small as well.</summary>
    private static (Rig Rig, byte[] Bytes) Outgrown(int volumeBytes = 4 * Mebibyte)
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("data", volumeBytes, "parity1");
        rig.Media.ForEach(medium => medium.SizeBytes = Gibibyte);
        return (rig, bytes);
    }

    private static bool RunUntilReady(Rig rig)
    {
        var ready = new TaskCompletionSource();
        rig.Engine.ReopeningWanted += () => ready.TrySetResult();
        rig.Run(rig.Engine.JobScheduler.BalanceAsync);
        rig.Run(() => Task.WhenAny(ready.Task, rig.Engine.JobScheduler.Running));
        return ready.Task.IsCompleted;
    }

    /// <summary>Returns whether the slabs were resized.</summary>
    private static bool Balance(Rig rig)
    {
        if (!RunUntilReady(rig))
        {
            return false;
        }

        rig.Reopen();
        rig.CatchUp();
        return true;
    }
}
