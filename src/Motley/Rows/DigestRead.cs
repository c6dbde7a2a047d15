using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Motley.Checksums;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>
/// Reads whole cells, and keeps the wanted blocks of those that match their <see cref="CellDigests"/>. On a hard disk that costs a few
/// hundredths more than one block, where the checksum page would cost several seeks. It is used again and again.
/// </summary>
/// <param name="digests">The pool's.</param>
/// <param name="cells">Buffers for the longest cell.</param>
internal sealed class DigestRead(CellDigests digests, BlockPool cells)
{
    private readonly List<WantedCell> _wanted = [];

    /// <summary>Returns false unless every open block of a read has a digest, and a disk that is worth asking.</summary>
    /// <param name="context">The read, with its blocks located.</param>
    /// <param name="isStream">It goes on from an earlier one. The next would read the same cell again, so only whole cells will do.</param>
    public bool TryPlan(ReadContext context, bool isStream)
    {
        _wanted.Clear();
        var lookups = context.Lookups.AsSpan();
        for (int first = 0, end; first < lookups.Length; first = end)
        {
            end = first + 1;
            if (lookups[first] is not { IsDone: false, Row: var (group, row), Cell: var cell })
            {
                continue;
            }

            var rows = CellDigests.RowsOf(group.Shape);
            while (end < lookups.Length && (row + end - first) % rows > 0
                && (lookups[end].Row, lookups[end].Cell) == (new RowKey(group, row + end - first), cell))
            {
                end++;
            }

            if (digests.Find(group, row, cell) is not { } digest || group.Margin < 0 || (isStream && end - first < rows)
                || group.AddressOf(row - (row % rows), group.FastestCopy(row, cell))
                    is not { Disk: { InService: true, IsAvoided: false, IsHardDisk: true } } address)
            {
                return false;
            }

            _wanted.Add(new WantedCell(first, end, row % rows, rows, digest, address));
        }

        return true;
    }

    /// <summary>Blocks that it cannot vouch for are left open.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask RunAsync(ReadContext context)
    {
        foreach (ref var cell in CollectionsMarshal.AsSpan(_wanted))
        {
            cell.Buffer = cells.Rent();
            context.Io.Add(cell.Address.Disk, cell.Address.OffsetBytes, cell.Bytes);
        }

        await context.Io.ReadAsync();
        for (var piece = 0; piece < _wanted.Count; piece++)
        {
            if (context.Io.WasRead(piece) && CellDigests.Matches(_wanted[piece].Digest, _wanted[piece].Bytes.Span))
            {
                Keep(context, _wanted[piece]);
            }

            cells.Return(_wanted[piece].Buffer);
        }

        context.Io.Clear();
    }

    private static void Keep(ReadContext context, in WantedCell cell)
    {
        var bytes = cell.Bytes[(cell.SkippedBlocks * Block.Bytes)..];
        foreach (ref var lookup in context.Lookups.AsSpan()[cell.FirstLookup..cell.EndLookup])
        {
            // One that the write cache has answered is newer.
            if (!lookup.IsDone)
            {
                context.Finish(ref lookup, bytes[..Block.Bytes]);
            }

            bytes = bytes[Block.Bytes..];
        }
    }

    private record struct WantedCell(int FirstLookup, int EndLookup, int SkippedBlocks, int Blocks, uint Digest, DiskAddress Address)
    {
        public Memory<byte> Buffer { get; set; }

        public readonly Memory<byte> Bytes => Buffer[..(Blocks * Block.Bytes)];
    }
}
