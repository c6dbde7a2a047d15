namespace Motley.Benchmarks.Serving;

/// <summary>A kind of work, in fio's words. Writes end with a flush, which is timed with them.</summary>
internal sealed record Load(string Name, string Options)
{
    public static Load SequentialRead { get; } = new("Sequential read, 1 MiB, depth 8", "rw=read bs=1m iodepth=8");

    public static Load RandomRead { get; } = new("Random read, 4 KiB, depth 32", "rw=randread bs=4k iodepth=32");

    public static Load LoneRandomRead { get; } = new("Random read, 4 KiB, depth 1", "rw=randread bs=4k iodepth=1");

    public static Load SequentialWrite { get; } = new("Sequential write, 1 MiB, depth 8", "rw=write bs=1m iodepth=8 end_fsync=1");

    public static Load RandomWrite { get; } = new("Random write, 4 KiB, depth 32", "rw=randwrite bs=4k iodepth=32 end_fsync=1");

    /// <summary>Reads come first, so that they meet a pool as it was prepared.</summary>
    public static IReadOnlyList<Load> Steady { get; } = [SequentialRead, RandomRead, RandomWrite, SequentialWrite];

    /// <summary>A new seed for each run, or every round would ask for the blocks that the last one left in the caches.</summary>
    public string For(double seconds) => $"{Options} time_based runtime={seconds * 1000:F0}ms randseed={Random.Shared.Next()}";
}
