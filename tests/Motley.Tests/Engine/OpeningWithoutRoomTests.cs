using Motley.Devices;
using Motley.Engine;
using Motley.Hosting;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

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
            var (rig, supervisor, bytes) = Crashed(full: 1);
            Assert.Equal(bytes, Read(rig, supervisor));
            Fails(MotleyError.NoSpace, () => Write(rig, supervisor, bytes));
            Assert.Contains("is full", supervisor.Describe().Problem);

            wasCut = rig.CutAfter(ticks, () =>
            {
                rig.Disks[1].IsHostFull = !roomIsMade;
                rig.Run(() => roomIsMade ? rig.Loop.SleepAsync(TimeSpan.FromSeconds(5)) : FailAsync(supervisor, 1, force: false));
            });

            if (!wasCut)
            {
                Write(rig, supervisor, bytes = rig.Random.Bytes(bytes.Length));
            }

            rig.Open(without: [roomIsMade ? ticks % 3 : 1]);
            Assert.Equal(bytes, rig.Read("data"));
        }
    }

    [Fact]
    public void Two_full_disks_go_only_together_and_by_force()
    {
        var (rig, supervisor, bytes) = Crashed(1, 2);
        var before = rig.Host.HostRecord;

        Assert.Contains("--force", Fails(MotleyError.Refused, () => rig.Run(() => FailAsync(supervisor, 1, force: false))).Message);
        Assert.Equal(before, rig.Host.HostRecord);
        rig.Run(() => FailAsync(supervisor, 1, force: true));

        Assert.Equal(bytes, Read(rig, supervisor));
        Write(rig, supervisor, bytes);
    }

    [Fact]
    public void A_disk_that_returns_without_room_stays_out_and_the_pool_goes_on_writing()
    {
        var (rig, supervisor, bytes) = Crashed(full: 1);
        rig.Run(() => FailAsync(supervisor, 1, force: false));
        rig.Run(() => supervisor.CallAsync(engine => engine.DiskAdmin.SetOnlineAsync(engine.Store.Metadata.Disks[1])));

        Fails(MotleyError.NoSpace, () => rig.Run(() => supervisor.TakeBackAsync([rig.Disks[1]])));

        Write(rig, supervisor, bytes);
    }

    private static (Rig Rig, EngineSupervisor Supervisor, byte[] Bytes) Crashed(params int[] full)
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("data", Mebibyte / 4, full.Length > 1 ? "mirror3" : "parity1");
        rig.CutPower();

        // The engine that crashed is left behind with its loop.
        rig.Connect(rig.Media);
        Array.ForEach(full, disk => rig.Disks[disk].IsHostFull = true);
        var supervisor = rig.Run(async () => new EngineSupervisor(await OpenAsync(rig.Disks, false), OpenAsync));
        supervisor.ReopeningWanted += () => _ = supervisor.Engine.Store.RunState.IsReadOnly ? supervisor.TakeBackAsync([]) : null;
        return (rig, supervisor, bytes);

        Task<PoolEngine> OpenAsync(IReadOnlyList<IDisk> disks, bool force) =>
            PoolEngine.OpenOrReadAsync(disks, rig.PoolId, rig.Host.HostRecord, force, rig.Host.Settings(rig.Loop, new()));
    }

    private static Task FailAsync(EngineSupervisor supervisor, int disk, bool force) =>
        supervisor.CallAsync(engine => engine.DiskAdmin.FailAsync(engine.Store.Metadata.Disks[disk], "the test says so", force));

    private static byte[] Read(Rig rig, EngineSupervisor supervisor)
    {
        var bytes = new byte[Mebibyte / 4];
        rig.Run(() => supervisor.CallAsync(engine => engine.Io.ReadAsync(engine.Admin.Find("data"), 0, bytes).AsTask()));
        return bytes;
    }

    private static void Write(Rig rig, EngineSupervisor supervisor, byte[] bytes) => rig.Run(() => supervisor.CallAsync(async engine =>
    {
        await engine.Io.WriteAsync(engine.Admin.Find("data"), 0, bytes);
        await engine.Io.FlushAsync(engine.Admin.Find("data"));
    }));
}
