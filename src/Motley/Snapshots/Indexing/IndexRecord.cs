namespace Motley.Snapshots.Indexing;

/// <summary>
/// What a block of a volume held in the snapshot whose id is the epoch, and in the older ones back to the block's previous record.
/// Or else a mark: the block has been written since the rollback with that id, or, with epoch 0, a clone has zeroed it.
/// </summary>
/// <param name="Block">Its place in the volume.</param>
/// <param name="Epoch">The id of a snapshot or rollback.</param>
/// <param name="Slot">The block of the snapshot store that has its bytes, or one of the constants, which lie within the log.</param>
internal readonly record struct IndexRecord(long Block, long Epoch, long Slot)
{
    public const long Zeros = 0;

    /// <summary>The block had been given up.</summary>
    public const long Lost = 1;

    public const long Mark = 2;

    public bool IsMark => Slot == Mark;

    public bool HasBytes => Slot > Mark;

    public bool IsBefore(long block, long epoch) => Block < block || (Block == block && Epoch < epoch);

    public bool IsBefore(IndexRecord other) => IsBefore(other.Block, other.Epoch);

    /// <summary>How many of some sorted records come before a key.</summary>
    public static int Search(ReadOnlySpan<IndexRecord> records, long block, long epoch)
    {
        var (low, high) = (0, records.Length);
        while (low < high)
        {
            var middle = (low + high) >>> 1;
            (low, high) = records[middle].IsBefore(block, epoch) ? (middle + 1, high) : (low, middle);
        }

        return low;
    }
}

/// <summary>Asks for the first record of each of some blocks, among the marks or else the others, within some epochs.</summary>
internal readonly record struct IndexQuery(long First, long End, long FirstEpoch, long EndEpoch = long.MaxValue, bool WantsMarks = false)
{
    public static IndexQuery Marks(long first, long end, long epoch) => new(first, end, epoch, epoch + 1, WantsMarks: true);

    /// <summary>Adds the matches among some sorted records to those among the records before them.</summary>
    public void Collect(ReadOnlySpan<IndexRecord> records, List<IndexRecord> found)
    {
        foreach (var record in records[IndexRecord.Search(records, First, FirstEpoch)..])
        {
            if (record.Block >= End)
            {
                return;
            }

            if (record.Epoch >= FirstEpoch && record.Epoch < EndEpoch && record.IsMark == WantsMarks
                && (found is not [.., var last] || last.Block != record.Block))
            {
                found.Add(record);
            }
        }
    }
}
