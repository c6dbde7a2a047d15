using Motley.Primitives;

namespace Motley.Membership;

/// <summary>Times a few small reads from all over a disk. Every disk gets the same pattern, so that like disks come out alike.</summary>
internal static class SpeedProbe
{
    private const int Reads = 64;

    /// <summary>Past this the engine is the limit, and differences are noise.</summary>
    private const int MostIops = 50_000;

    public static async Task RunAsync(PoolDisk disk, TimeProvider clock, BlockPool blocks)
    {
        using var scratch = new BufferScope(blocks);
        var (start, span) = (clock.GetTimestamp(), (disk.SizeBytes / Block.Bytes) - 1);

        // Squares of a golden step jump by every distance, as random requests do.
        await Enumerable.Range(1, Reads)
            .Select(step => disk.ReadAsync((long)(step * step * 0.6180339887 % 1 * span) * Block.Bytes, new[] { scratch.Rent() }).AsTask())
            .AllAsync();
        disk.Record = disk.Record with { ProbedIops = (int)Math.Clamp(Reads / clock.GetElapsedTime(start).TotalSeconds, 1, MostIops) };
    }
}
