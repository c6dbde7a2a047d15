using Motley.Benchmarks.Comparing;

namespace Motley.Benchmarks.Serving;

/// <summary>A volume's speed, beside a peer's or beside its own in better times.</summary>
internal static class SpeedRows
{
    private const int Tenfold = 10;

    // What it means for speed and memory to hold: a little more than runs differ by.
    private static readonly Target SpeedHolds = Target.AtLeast(0.85);
    private static readonly Target MemoryHolds = Target.Under(1.25);

    public static IEnumerable<Finding> BesideNbdkit(Settings settings, Load load, Target target)
    {
        using var tank = new Tank(settings);
        var motley = tank.Start();
        using var programs = new Programs(settings);
        using var nbdkit = Server.Nbdkit(programs);
        nbdkit.Fill();
        yield return Race(settings, load.Name, target, () => motley.Speed(load), "nbdkit", () => nbdkit.Speed(load));
    }

    public static IEnumerable<Finding> BesideBtrfs(Settings settings)
    {
        using var btrfs = new Btrfs(settings);
        using var tank = new Tank(settings);
        var (file, motley, load) = (btrfs.Start(), tank.Start(), Load.RandomWrite);
        yield return Race(settings, load.Name, Target.AtLeast(2), () => motley.Speed(load), "btrfs raid6", () => file.Speed(load));
    }

    public static IEnumerable<Finding> Degraded(Settings settings)
    {
        using Tank hurt = new(settings), whole = new(settings);
        hurt.Start();
        whole.Start();
        var (degraded, healthy, load) = (hurt.Restart(disksLost: 2), whole.Restart(), Load.SequentialRead);
        var work = $"Two disks gone: {load.Name}";
        yield return Race(settings, work, Target.AtLeast(0.7), () => degraded.Speed(load), "healthy", () => healthy.Speed(load));
    }

    /// <summary>The disks, the volume and the range that is driven all grow.</summary>
    public static IEnumerable<Finding> Large(Settings settings) =>
        Holds(settings, "10x the size", settings with { RangeMebibytes = Tenfold * settings.RangeMebibytes }, age: _ => { });

    public static IEnumerable<Finding> Aged(Settings settings) => Holds(settings, "Overwritten 10x", settings, age: server =>
    {
        server.Fio.Run($"{Load.RandomWrite.Options} loops={Tenfold} randrepeat=0");
        server.Settle();
    });

    private static IEnumerable<Finding> Holds(Settings settings, string change, Settings changed, Action<Server> age)
    {
        const string Usual = "usual pool";
        using Tank first = new(settings), second = new(changed);
        var (usual, other) = (first.Start(), second.Start());
        age(other);
        foreach (var load in Load.Steady)
        {
            yield return Race(settings, $"{change}: {load.Name}", SpeedHolds, () => other.Speed(load), Usual, () => usual.Speed(load));
        }

        yield return new(
            $"{change}: Resident memory", "MiB", new([other.ResidentMebibytes]), MemoryHolds, new(Usual, new([usual.ResidentMebibytes])));
    }

    private static Finding Race(Settings settings, string work, Target target, Func<double> motley, string name, Func<double> peer)
    {
        var (ours, theirs) = Samples.InTurn(settings.Rounds, motley, peer);
        return new(work, "MB/s", ours, target, new(name, theirs));
    }
}
