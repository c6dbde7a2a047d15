using Motley.Primitives;

namespace Motley.Devices.Tracking;

/// <summary>All that a survey may do to a disk: read single blocks, within a budget, and see when each read ends.</summary>
internal sealed class Probe(IDisk disk, ProbeLock probeLock, TimeProvider clock, long mostReads, CancellationToken cancellation)
{
    /// <summary>The unit in which tracks are measured. A disk with larger sectors has a multiple of these in every track.</summary>
    public const int SectorBytes = 512;

    public const int SectorsPerBlock = Block.Bytes / SectorBytes;

    private readonly Memory<byte>[] _buffer = [BlockPool.Aligned(Block.Bytes)];

    public long Blocks => disk.SizeBytes / Block.Bytes;

    public long Reads { get; private set; }

    public double NowMs => NowMsOn(clock);

    /// <summary>The time as a disk's queue reckons it.</summary>
    public static double NowMsOn(TimeProvider clock) => clock.GetTimestamp() * (1000.0 / clock.TimestampFrequency);

    /// <summary>Reads some blocks back to back, with nothing in between, and returns when each ended.</summary>
    public Task<double[]> TimeAsync(params long[] blocks)
    {
        cancellation.ThrowIfCancellationRequested();
        return Reads + blocks.Length > mostReads
            ? throw new UntrackableException("could not be surveyed in the reads allowed")
            : probeLock.AloneAsync(() => ReadEachAsync(blocks)).WaitAsync(cancellation);
    }

    public Task PauseAsync(double ms) => Task.Delay(TimeSpan.FromMilliseconds(Math.Round(ms)), clock, cancellation);

    private async Task<double[]> ReadEachAsync(long[] blocks)
    {
        var endsMs = new double[blocks.Length];
        for (var index = 0; index < blocks.Length && !cancellation.IsCancellationRequested; index++)
        {
            Reads++;
            var status = await disk.ReadAsync(blocks[index] * Block.Bytes, _buffer);
            endsMs[index] = status == IoStatus.Ok ? NowMs : throw new UntrackableException("failed a read while it was being surveyed");
        }

        cancellation.ThrowIfCancellationRequested();
        return endsMs;
    }
}
