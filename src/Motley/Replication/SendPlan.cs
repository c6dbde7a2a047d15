using Motley.Primitives;

namespace Motley.Replication;

/// <summary>Finds what a stream must carry, from indexes alone. A range that holds no data stands for zeros.</summary>
internal static class SendPlan
{
    /// <summary>A shorter change is just read, which costs about as much as asking whether it is a hole.</summary>
    private const int LongChangeBytes = 64 << 10;

    public static async IAsyncEnumerable<VolumeRange> RangesAsync(Snapshot snapshot, Snapshot? since, long startBytes)
    {
        var commonBytes = Math.Min(snapshot.SizeBytes, (since?.SizeBytes ?? 0) / Block.Bytes * Block.Bytes);
        var changes = WalkAsync((offset, length) => snapshot.GetChangesAsync(since!, offset, length), startBytes, commonBytes);
        await foreach (var change in changes.Where(range => range.HoldsData).ConfigureAwait(false))
        {
            if (change.LengthBytes < LongChangeBytes)
            {
                yield return change;
                continue;
            }

            var parts = WalkAsync(snapshot.GetAllocationAsync, change.OffsetBytes, change.OffsetBytes + change.LengthBytes);
            await foreach (var part in parts.ConfigureAwait(false))
            {
                yield return part;
            }
        }

        // Beyond the base's last whole block there is nothing to compare with.
        var rest = WalkAsync(snapshot.GetAllocationAsync, Math.Max(startBytes, commonBytes), snapshot.SizeBytes);
        await foreach (var range in rest.ConfigureAwait(false))
        {
            yield return range;
        }
    }

    private static async IAsyncEnumerable<VolumeRange> WalkAsync(
        Func<long, long, ValueTask<IReadOnlyList<VolumeRange>>> describe, long offsetBytes, long endBytes)
    {
        while (offsetBytes < endBytes)
        {
            foreach (var range in await describe(offsetBytes, endBytes - offsetBytes).ConfigureAwait(false))
            {
                offsetBytes += range.LengthBytes;
                yield return range;
            }
        }
    }
}
