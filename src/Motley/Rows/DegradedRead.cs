using System.Runtime.InteropServices;
using Motley.Checksums;
using Motley.Layouts;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>
/// Decodes, within the first pass of a read, the blocks whose disks are absent or avoided. What the read fetches anyway is used where it
/// lies, and the result goes straight to the client's buffer. No input is checked and nothing is locked: a block is kept only if it
/// matches its own checksum, and any other is left to the second pass. It is used again and again.
/// </summary>
internal sealed class DegradedRead(ChecksumTable checksums, BlockPool blocks) : IDisposable
{
    private readonly BufferScope _scratch = new(blocks);
    private readonly Dictionary<RowKey, int> _numbers = [];
    private readonly List<Gap> _gaps = [];

    /// <summary>For each gap, a buffer for every cell of its row that is an input or a result.</summary>
    private readonly List<Memory<byte>> _cells = [];

    /// <summary>How many cells its rows have.</summary>
    public int Cells => _cells.Count;

    /// <summary>Adds what else must be read to the reading's transfer, for as many rows as have <paramref name="mostCells"/>.</summary>
    public void Ask(ReadContext context, int mostCells)
    {
        FindGaps(context, mostCells);
        var gaps = CollectionsMarshal.AsSpan(_gaps);
        foreach (ref var lookup in context.Lookups.AsSpan())
        {
            if (lookup.Piece != BlockLookup.NotAsked && _numbers.TryGetValue(lookup.Row, out var number))
            {
                CellsOf(gaps[number])[lookup.Cell] = context.TargetOf(lookup);
                gaps[number].AtHand |= CellSet.Of(lookup.Cell);
            }
        }

        ((Group?, int Stripe, CellSet Wanted) Question, Plan? Plan) last = default;
        foreach (ref var gap in gaps)
        {
            var (group, row) = gap.Row;
            var question = (group, group.Shape.StripeOf(row), gap.Wanted);
            last = question == last.Question ? last : (question, PlanFor(gap));
            if (last.Plan is { } plan && plan.Computed == gap.Wanted && checksums.TryGet(gap.Row.Page, out var page) && page is not null)
            {
                gap.Plan = plan;
                AskForInputs(gap, page[row], context);
            }
        }
    }

    /// <summary>Once the transfer has ended.</summary>
    public void Decode(ReadContext context)
    {
        if (!blocks.IsDummy)
        {
            foreach (ref var gap in CollectionsMarshal.AsSpan(_gaps))
            {
                gap.Plan?.Run(CellsOf(gap), CellsOf(gap));
            }
        }

        // Dummy bytes match whatever was or was not read.
        if (context.Io.IsWhole)
        {
            foreach (ref var lookup in context.Lookups.AsSpan())
            {
                if (IsLeftOut(lookup) && _numbers.TryGetValue(lookup.Row, out var number) && _gaps[number].Plan is not null)
                {
                    context.Keep(ref lookup);
                }
            }
        }
    }

    /// <summary>Gives back what it borrowed, and makes it as new.</summary>
    public void Dispose()
    {
        _scratch.Dispose();
        _numbers.Clear();
        _gaps.Clear();
        _cells.Clear();
    }

    private static bool IsLeftOut(in BlockLookup lookup) =>
        lookup is { IsDone: false, Piece: BlockLookup.NotAsked, Sum.IsUnprotected: false };

    private static Plan? PlanFor(in Gap gap)
    {
        var (group, row) = gap.Row;
        var shunned = group.LaggingMembers | group.MembersWhere(static disk => disk.IsAvoided);
        return group.Layout.PlanRead(gap.Wanted, gap.Wanted | group.Shape.CellsOn(group.Shape.StripeOf(row), shunned));
    }

    private Span<Memory<byte>> CellsOf(in Gap gap) => CollectionsMarshal.AsSpan(_cells).Slice(gap.FirstCell, gap.Row.Group.Layout.Cells);

    private void FindGaps(ReadContext context, int mostCells)
    {
        foreach (ref var lookup in context.Lookups.AsSpan())
        {
            if (!IsLeftOut(lookup))
            {
                continue;
            }

            if (!_numbers.TryGetValue(lookup.Row, out var number))
            {
                var cells = _cells.Count + lookup.Row.Group.Layout.Cells;
                if (cells > mostCells)
                {
                    continue;
                }

                _numbers.Add(lookup.Row, number = _gaps.Count);
                _gaps.Add(new Gap { Row = lookup.Row, FirstCell = _cells.Count });
                CollectionsMarshal.SetCount(_cells, cells);
            }

            ref var gap = ref CollectionsMarshal.AsSpan(_gaps)[number];
            gap.Wanted |= CellSet.Of(lookup.Cell);
            CellsOf(gap)[lookup.Cell] = context.TargetOf(lookup);
        }
    }

    private void AskForInputs(in Gap gap, ReadOnlySpan<Checksum> sums, ReadContext context)
    {
        var cells = CellsOf(gap);
        foreach (var cell in gap.Plan!.Inputs)
        {
            if (sums[cell].IsZero || sums[cell].IsUnprotected)
            {
                cells[cell] = Block.Zero;
            }
            else if (!gap.AtHand.Contains(cell))
            {
                var address = gap.Row.Group.AddressOf(gap.Row.Index, cell);
                context.Io.Add(address.Disk, address.OffsetBytes, cells[cell] = _scratch.Rent());
            }
        }
    }

    /// <summary>A row with blocks to decode.</summary>
    private struct Gap
    {
        public RowKey Row;
        public int FirstCell;
        public CellSet Wanted;
        public CellSet AtHand;
        public Plan? Plan;
    }
}
