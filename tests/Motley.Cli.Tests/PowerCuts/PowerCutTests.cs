using Motley.Devices.Linux;

namespace Motley.Cli.Tests.PowerCuts;

/// <summary>The built program and its real I/O path. <c>scripts/torture --real</c> runs any number of cuts from any seed.</summary>
public class PowerCutTests(ITestOutputHelper output)
{
    private const int CutsPerMachine = 5;

    [Fact]
    public async Task Power_cuts_of_the_real_server_lose_nothing_that_was_flushed()
    {
        SkipWithoutFuse();
        var (cuts, firstSeed) = (Setting("MOTLEY_REAL_CUTS", CutsPerMachine), Setting("MOTLEY_TORTURE_SEED", 1));
        var reached = new Reached();
        for (var seed = firstSeed; reached.Cuts < cuts; seed++)
        {
            using var machine = new Machine(seed, reached);
            try
            {
                await machine.RunAsync(Math.Min(CutsPerMachine, cuts - reached.Cuts));
            }
            catch
            {
                output.WriteLine($"To try this pool again: scripts/torture --real {CutsPerMachine} {seed}\n{machine.ServerLog}");
                throw;
            }
        }

        output.WriteLine($"From seed {firstSeed}, {reached}");
        Assert.NotEqual(0, reached.ChecksWithDisksGone);
        Assert.True(cuts < CutsPerMachine || (reached.CutsInJobs.Count > 0 && reached.CutsWithDiskAway > 0));

        // Where Linux has no io_uring to offer, the blocking calls are the real path.
        using var ring = IoUring.TryCreate(1);
        Assert.Equal(ring is not null, reached.RingCompletions > 0 && reached.BlockingBytes < reached.ClientBytes);
    }

    [Fact]
    public void The_disks_lose_exactly_what_was_not_flushed()
    {
        SkipWithoutFuse();
        using var rig = new Rig();
        using var disk = new CachingDisk(rig, "d", 2 * MiB);
        var (flushed, unflushed) = (Noise(MiB, seed: 1), Noise(MiB, seed: 2));
        disk.PowerOn();

        using (var file = File.OpenHandle(disk.Path, FileMode.Open, FileAccess.ReadWrite))
        {
            RandomAccess.Write(file, flushed, 0);
            RandomAccess.FlushToDisk(file);
            RandomAccess.Write(file, unflushed, MiB);
            disk.PowerOff();
        }

        AssertSameBytes([.. flushed, .. new byte[MiB]], File.ReadAllBytes(disk.Platter));
    }

    private static void SkipWithoutFuse() => Assert.SkipUnless(File.Exists("/dev/fuse"), "This needs FUSE, and there is no /dev/fuse.");

    private static int Setting(string name, int usual) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } text ? int.Parse(text, provider: null) : usual;
}
