using Motley.Disks;
using Motley.Hosting;
using Motley.Pools;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Pools;

/// <summary>A pool that was not closed, and whose recovery finds the host of a sparse disk full.</summary>
public class OpeningWithoutRoomTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void It_reads_meanwhile_and_the_way_back_to_writing_survives_a_cut_anywhere(bool roomIsMade)
    {
        for (var (ticks, wasCut) = (0, true); wasCut; ticks += 7)
        {
            var (rig, steward, bytes) = Crashed(full: 1);
            Assert.Equal(bytes, Read(rig, steward));
            Fails(MotleyError.NoSpace, () => Write(rig, steward, bytes));
            Assert.Contains("is full", steward.Describe().Problem);

            wasCut = rig.CutAfter(ticks, () =>
            {
                rig.Disks[1].IsHostFull = !roomIsMade;
                rig.Run(() => roomIsMade ? rig.Loop.SleepAsync(TimeSpan.FromSeconds(5)) : FailAsync(steward, 1, force: false));
            });

            if (!wasCut)
            {
                Write(rig, steward, bytes = rig.Random.Bytes(bytes.Length));
            }

            rig.Open(without: [roomIsMade ? ticks % 3 : 1]);
            Assert.Equal(bytes, rig.Read("data"));
        }
    }

    [Fact]
    public void Two_full_disks_go_only_together_and_by_force()
    {
        var (rig, steward, bytes) = Crashed(1, 2);
        var before = rig.Host.Note;

        Assert.Contains("--force", Fails(MotleyError.Refused, () => rig.Run(() => FailAsync(steward, 1, force: false))).Message);
        Assert.Equal(before, rig.Host.Note);
        rig.Run(() => FailAsync(steward, 1, force: true));

        Assert.Equal(bytes, Read(rig, steward));
        Write(rig, steward, bytes);
    }

    [Fact]
    public void A_disk_that_returns_without_room_stays_out_and_the_pool_goes_on_writing()
    {
        var (rig, steward, bytes) = Crashed(full: 1);
        rig.Run(() => FailAsync(steward, 1, force: false));
        rig.Run(() => steward.CallAsync(engine => engine.DiskAdmin.PardonAsync(engine.Store.Directory.Disks[1])));

        Fails(MotleyError.NoSpace, () => rig.Run(() => steward.TakeBackAsync([rig.Disks[1]])));

        Write(rig, steward, bytes);
    }

    private static (Rig Rig, Steward Steward, byte[] Bytes) Crashed(params int[] full)
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("data", Mebibyte / 4, full.Length > 1 ? "mirror3" : "parity1");
        rig.CutPower();

        // The engine that crashed is left behind with its loop.
        rig.Connect(rig.Media);
        Array.ForEach(full, disk => rig.Disks[disk].IsHostFull = true);
        var steward = rig.Run(async () => new Steward(await OpenAsync(rig.Disks, false), OpenAsync));
        steward.ReopeningWanted += () => _ = steward.Engine.Store.Vitals.IsReadOnly ? steward.TakeBackAsync([]) : null;
        return (rig, steward, bytes);

        Task<Engine> OpenAsync(IReadOnlyList<IDisk> disks, bool force) =>
            Engine.OpenOrReadAsync(disks, rig.PoolId, rig.Host.Note, force, rig.Host.Settings(rig.Loop, new()));
    }

    private static Task FailAsync(Steward steward, int disk, bool force) =>
        steward.CallAsync(engine => engine.DiskAdmin.FailAsync(engine.Store.Directory.Disks[disk], "the test says so", force));

    private static byte[] Read(Rig rig, Steward steward)
    {
        var bytes = new byte[Mebibyte / 4];
        rig.Run(() => steward.CallAsync(engine => engine.Io.ReadAsync(engine.Admin.Find("data"), 0, bytes).AsTask()));
        return bytes;
    }

    private static void Write(Rig rig, Steward steward, byte[] bytes) => rig.Run(() => steward.CallAsync(async engine =>
    {
        await engine.Io.WriteAsync(engine.Admin.Find("data"), 0, bytes);
        await engine.Io.FlushAsync(engine.Admin.Find("data"));
    }));
}
