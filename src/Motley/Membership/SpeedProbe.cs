using Motley.Primitives;

namespace Motley.Membership;

/// <summary>Times a few small reads from all over a disk. Every disk gets the same pattern, so that like disks come out alike.</summary>
internal static class SpeedProbe
{
    private const int Reads = 64;

    /// <summary>Past this the engine is the limit, and differences are noise.</summary>
    private const int MostIops = 50_000;

    /// <summary>A busy processor can make any disk look like a hard disk, so one that does is tried for up to so many rounds.</summary>
    public static async Task RunAsync(PoolDisk disk, TimeProvider clock, BlockPool blocks, int rounds)
    {
        for (var round = 0; round == 0 || (round < rounds && disk.IsHardDisk); round++)
        {
            using var scratch = new BufferScope(blocks);
            var (start, span) = (clock.GetTimestamp(), (disk.SizeBytes / Block.Bytes) - 1);

            // Squares of a golden step jump by every distance, as random requests do.
            await Enumerable.Range(1 + (round * Reads), Reads)
                .Select(step => (long)(step * step * 0.6180339887 % 1 * span) * Block.Bytes)
                .Select(offsetBytes => disk.ReadAsync(offsetBytes, new[] { scratch.Rent() }).AsTask()).AllAsync();
            var iops = (int)Math.Clamp(Reads / clock.GetElapsedTime(start).TotalSeconds, 1, MostIops);
            disk.Record = disk.Record with { ProbedIops = Math.Max(disk.Record.ProbedIops, iops) };
        }
    }
}
