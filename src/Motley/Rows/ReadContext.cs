using Motley.Checksums;
using Motley.Devices.Scheduling;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>What is known so far of one block of a read.</summary>
internal struct BlockLookup
{
    public const int NotAsked = -1;

    public long Block;
    public RowKey Row;
    public int Cell;
    public int Copy;
    public Checksum Sum;

    /// <summary>The piece of the transfer that reads it.</summary>
    public int Piece;

    /// <summary>It follows the block before it in one cell, and so on every disk that has it.</summary>
    public bool Follows;

    public bool IsDone;
}

/// <summary>One read of whole blocks: where each lies, what it should hold, and whether it does yet. It is used again and again.</summary>
internal sealed class ReadContext(WriteCache cache, ChecksumTable checksums)
{
    private BlockLookup[] _lookups = [];
    private long _firstBlock;

    public VolumeEntry Volume { get; private set; } = null!;

    public Memory<byte> Target { get; private set; }

    public ArraySegment<BlockLookup> Lookups => new(_lookups, 0, Target.Length / Block.Bytes);

    /// <summary>The reads of the first pass.</summary>
    public IoBatch Io { get; } = new(Priority.FailFastRead);

    public Memory<byte> TargetOf(in BlockLookup first, int blocks = 1) =>
        Target.Slice((int)(first.Block - _firstBlock) * Block.Bytes, blocks * Block.Bytes);

    public void Begin(VolumeEntry volume, long firstBlock, Memory<byte> target)
    {
        (Volume, _firstBlock, Target) = (volume, firstBlock, target);
        var blocks = target.Length / Block.Bytes;
        _lookups = blocks <= _lookups.Length ? _lookups : new BlockLookup[Math.Max(blocks, 2 * _lookups.Length)];
        for (var index = 0; index < blocks; index++)
        {
            (_lookups[index].Block, _lookups[index].Piece) = (firstBlock + index, BlockLookup.NotAsked);
        }
    }

    public void End()
    {
        Lookups.AsSpan().Clear();
        Io.Clear();
        (Volume, Target) = (null!, default);
    }

    /// <summary>
    /// Finishes the blocks that need no read, and finds the checksums of the others. It goes on from <paramref name="next"/> until it
    /// needs a page that is not in memory, and returns that page.
    /// </summary>
    public PageKey? TryResolve(ref int next) => TryResolve(ref next, needsSums: true);

    /// <summary>The same, but it only finds where the others lie.</summary>
    public void Locate()
    {
        var next = 0;
        TryResolve(ref next, needsSums: false);
    }

    private PageKey? TryResolve(ref int next, bool needsSums)
    {
        Volume.ThrowIfDropped();
        for (var lookups = Lookups.AsSpan(); next < lookups.Length;)
        {
            if (lookups[next].IsDone)
            {
                next++;
            }
            else if (Volume.Locate(lookups[next].Block, lookups.Length - next) is not { Group: not null } range)
            {
                lookups[next].Sum = Checksum.Zero;
                Finish(ref lookups[next++], Block.Zero);
            }
            else if (TryResolveInCell(range, ref next, needsSums) is { } missing)
            {
                return missing;
            }
        }

        return null;
    }

    /// <summary>Adds the reads of the open blocks from their own disks. Returns false if some disk is not worth asking.</summary>
    public bool Ask()
    {
        var lookups = Lookups.AsSpan();
        var (isAllAsked, copy) = (true, 0);
        (Group?, int Stripe, int Cell) chosenFor = default;
        for (int first = 0, end; first < lookups.Length; first = end)
        {
            end = first + 1;
            if (lookups[first] is not { IsDone: false, Row: var (group, row), Cell: var cell })
            {
                continue;
            }

            while (end < lookups.Length && lookups[end] is { Follows: true, IsDone: false })
            {
                end++;
            }

            // A cell comes whole from one copy.
            var asked = (group, group.Shape.StripeOf(row), cell);
            (chosenFor, copy) = (asked, asked == chosenFor ? copy : group.FastestCopy(row, cell));
            var (disk, offsetBytes, _) = group.AddressOf(row, copy);
            var isWorthAsking = disk.InService && !(disk.IsAvoided && group.Margin > 0);
            var piece = isWorthAsking ? Io.Add(disk, offsetBytes, TargetOf(lookups[first], end - first)) : BlockLookup.NotAsked;
            isAllAsked &= isWorthAsking;
            foreach (ref var lookup in lookups[first..end])
            {
                (lookup.Copy, lookup.Piece) = (copy, piece);
            }
        }

        return isAllAsked;
    }

    /// <summary>Keeps the blocks that were read and match their checksums. Returns whether all are done.</summary>
    public bool Check()
    {
        var isDone = true;
        foreach (ref var lookup in Lookups.AsSpan())
        {
            isDone &= lookup.IsDone || (lookup.Piece != BlockLookup.NotAsked && Io.WasRead(lookup.Piece) && Keep(ref lookup));
        }

        return isDone;
    }

    /// <summary>The same, when all the blocks have come from one copy by another way.</summary>
    public bool Check(int copy)
    {
        var isDone = true;
        foreach (ref var lookup in Lookups.AsSpan())
        {
            lookup.Copy = copy;
            isDone &= Keep(ref lookup);
        }

        return isDone;
    }

    /// <summary>Takes a block for done if what is in its target matches its checksum.</summary>
    public bool Keep(ref BlockLookup lookup) => lookup.IsDone = lookup.Sum.Matches(TargetOf(lookup).Span);

    public MotleyException Unreadable(long block, bool canOverwrite, bool isGivenUp = false) => new(
        MotleyError.Unavailable,
        $"The block at offset {block * Block.Bytes} of volume '{Volume.Name}' cannot be read: more of its disks are missing or damaged " +
        $"than {Volume.Scheme} tolerates. Reconnect any missing disks{(canOverwrite ? ", or overwrite the block" : "")}.")
    { IsGivenUp = isGivenUp };

    private PageKey? TryResolveInCell(MappedRange range, ref int next, bool needsSums)
    {
        var (group, shape) = (range.Group!, range.Group!.Shape);
        var (firstRow, cell) = shape.Locate(range.GroupBlock);
        var blocks = Math.Min(range.Blocks, shape.BlocksInOrder(range.GroupBlock));
        var endRow = Math.Min(firstRow + blocks, shape.RowsAround(firstRow).End);
        var (page, pageEndRow) = ((ChecksumPage?)null, 0);
        for (var row = firstRow; row < endRow && !_lookups[next].IsDone; row++, next++)
        {
            ref var lookup = ref _lookups[next];
            lookup.Row = group.LostRows[row] ? throw Unreadable(lookup.Block, canOverwrite: false) : new RowKey(group, row);
            (lookup.Cell, lookup.Follows, lookup.Sum) = (cell, row > firstRow, Checksum.Zero);
            if (cache.TryGet(lookup.Row, cell, out var cached))
            {
                Finish(ref lookup, cached.IsEmpty ? Block.Zero : cached);
                continue;
            }

            if (!needsSums)
            {
                continue;
            }

            if (row >= pageEndRow)
            {
                var key = lookup.Row.Page;
                if (!checksums.TryGet(key, out page))
                {
                    return key;
                }

                pageEndRow = shape.RowsOf(key.Index).End;
            }

            lookup.Sum = page is null ? Checksum.Zero : page[row][cell];
            if (lookup.Sum.IsZero)
            {
                Finish(ref lookup, Block.Zero);
            }
        }

        return null;
    }

    public void Finish(ref BlockLookup lookup, Memory<byte> bytes)
    {
        Block.Copy(bytes.Span, TargetOf(lookup).Span);
        lookup.IsDone = true;
    }
}
