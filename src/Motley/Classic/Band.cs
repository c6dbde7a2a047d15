using Motley.Directories;
using Motley.Disks;
using Motley.Layouts;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Classic;

/// <summary>
/// Rows of one stripe in which a request has the same cells, so that one plan serves them all. A stripe has up to three.
/// <code>
///   cell 0   cell 1   cell 2
///     .        #        #       first band
///     #        #        #       second
///     #        #        .       third
/// </code>
/// </summary>
internal sealed class Band(Group group, int firstRow, int rows, bool isPhantom)
{
    private readonly Memory<byte>[] _stored = new Memory<byte>[group.Layout.Cells];
    private CellSet _unreadable;
    private int _firstPiece;

    public Group Group => group;

    public int FirstRow => firstRow;

    public int EndRow => firstRow + rows;

    /// <summary>The cells that the request reads or writes.</summary>
    public CellSet Cells { get; private set; }

    /// <summary>Their buffers, and those of the cells that the plan computes.</summary>
    public Memory<byte>[] Values { get; } = new Memory<byte>[group.Layout.Cells];

    public Plan Plan { get; private set; } = null!;

    public CellSet Unavailable => _unreadable | group.AbsentCells(firstRow);

    /// <summary>Whether its last plan to write took the group's shadows into account.</summary>
    public bool HadShadows { get; private set; }

    /// <summary>How many of its cells have been sent to shadows.</summary>
    public int ShadowCells { get; set; }

    /// <summary>Cuts consecutive data blocks of a group, which meet each stripe only once, into bands in the order of their rows.</summary>
    public static List<Band> Cut(Group group, long firstBlock, Memory<byte> bytes)
    {
        List<Band> bands = [];
        var (shape, blocks) = (group.Shape, bytes.Length / Block.Bytes);
        var (headRow, tailRow) = (shape.Locate(firstBlock).Row, shape.Locate(firstBlock + blocks - 1).Row + 1);
        for (int done = 0, rows; done < blocks; done += rows)
        {
            var (row, cell) = shape.Locate(firstBlock + done);
            rows = Math.Min(shape.RowsAround(row).End, Math.Min(Ahead(row, headRow), Ahead(row, tailRow))) - row;
            var at = bands.Count;
            while (at > 0 && bands[at - 1].FirstRow >= row)
            {
                at--;
            }

            if (at == bands.Count || bands[at].FirstRow != row)
            {
                bands.Insert(at, new Band(group, row, rows, Phantom.Is(bytes.Span)));
            }

            bands[at].Add(cell, bytes.Slice(done * Block.Bytes, rows * Block.Bytes));
        }

        return bands;

        static int Ahead(int row, int cut) => row < cut ? cut : int.MaxValue;
    }

    public void Add(int cell, Memory<byte> bytes) => (Cells, Values[cell]) = (Cells | CellSet.Of(cell), bytes);

    public Memory<byte> NewBuffer() => isPhantom ? Phantom.Bytes(rows * Block.Bytes) : new byte[rows * Block.Bytes];

    public Place PlaceOf(int cell) => group.PlaceOf(firstRow, cell);

    public Memory<byte> Stored(int cell) => _stored[cell];

    public void PlanRead() => Follow(
        group.Layout.PlanRead(Cells, Unavailable | group.AvoidedCells(firstRow)) ?? group.Layout.PlanRead(Cells, Unavailable), Cells);

    /// <summary>Redundancy that has no place to go is not computed.</summary>
    public void PlanWrite()
    {
        var absent = group.AbsentCells(firstRow);
        HadShadows = group.Shadows.Length > 0;
        var homeless = HadShadows
            ? group.ShadowsOf(firstRow, absent).Aggregate(absent, (cells, at) => cells - CellSet.Of(at.Cell))
            : absent;
        var redundancy = group.Layout.RedundancyOf(Cells) - homeless;
        Follow(group.Margin < 0 ? null : group.Layout.PlanWrite(Cells, redundancy, absent | _unreadable), CellSet.None);
    }

    public void AddReads(Transfer transfer)
    {
        _firstPiece = transfer.Count;
        foreach (var cell in Plan.Reads)
        {
            var place = PlaceOf(cell);
            transfer.Add(place.Disk, place.OffsetBytes, _stored[cell]);
        }
    }

    /// <summary>Returns false if a read failed. The next plan then does without that cell.</summary>
    public bool CheckReads(Transfer transfer)
    {
        var (piece, before) = (_firstPiece, _unreadable);
        foreach (var cell in Plan.Reads)
        {
            _unreadable |= transfer.WasRead(piece++) ? CellSet.None : CellSet.Of(cell);
        }

        return _unreadable == before;
    }

    public void Compute()
    {
        if (!isPhantom)
        {
            Plan.Run(_stored, Values);
        }
    }

    public void AddWrites(CellSet cells, Transfer transfer)
    {
        foreach (var cell in cells)
        {
            var place = PlaceOf(cell);
            transfer.Add(place.Disk, place.OffsetBytes, Values[cell]);
        }
    }

    /// <summary>
    /// Carries out a plan to write, for a band that has no neighbour to share requests with and no shadow. That is nearly every write
    /// of a simulation, and so worth doing without a <see cref="Transfer"/>. Returns false, having written nothing, if a read fails.
    /// </summary>
    public async ValueTask<bool> TryWriteAloneAsync()
    {
        var (cells, allRead) = ((Cells | Plan.Computed) - group.AbsentCells(firstRow), true);
        var requests = new ValueTask<IoStatus>[Math.Max(Plan.Reads.Count, cells.Count)];
        for (var count = Start(Plan.Reads, _stored, requests, isWrite: false); count > 0;)
        {
            allRead &= await requests[--count] == IoStatus.Ok;
        }

        if (!allRead)
        {
            return false;
        }

        Compute();
        for (var count = Start(cells, Values, requests, isWrite: true); count > 0;)
        {
            await requests[--count];
        }

        return true;
    }

    public void AddShadowWrites(CellSet cells, Transfer transfer)
    {
        foreach (var (cell, place) in cells.IsEmpty ? [] : group.ShadowsOf(firstRow, cells))
        {
            transfer.Add(place.Disk, place.OffsetBytes, Values[cell]);
            ShadowCells++;
        }
    }

    private int Start(CellSet cells, Memory<byte>[] buffers, ValueTask<IoStatus>[] requests, bool isWrite)
    {
        var count = 0;
        foreach (var cell in cells)
        {
            var (disk, offsetBytes, _) = PlaceOf(cell);
#pragma warning disable CA2012 // It is awaited once, by the caller.
            requests[count++] = isWrite
                ? disk.TryWriteAsync(offsetBytes, buffers.AsMemory(cell, 1), Priority.Write)
                : disk.ReadAsync(offsetBytes, buffers.AsMemory(cell, 1), Priority.Write);
#pragma warning restore CA2012
        }

        return count;
    }

    private void Follow(Plan? plan, CellSet readsInto)
    {
        Plan = plan ?? throw new MotleyException(MotleyError.Unavailable, "More disks have failed than the volume tolerates.");
        foreach (var cell in plan.Reads)
        {
            _stored[cell] = readsInto.Contains(cell) ? Values[cell] : NewBuffer();
        }

        foreach (var cell in plan.Computed - Cells)
        {
            Values[cell] = NewBuffer();
        }
    }
}
