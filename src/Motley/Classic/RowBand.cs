using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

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
internal sealed class RowBand(Group group, int firstRow, int rows, bool isDummy)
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

    /// <summary>Whether its last plan to write took the group's rebuild targets into account.</summary>
    public bool HadRebuildTargets { get; private set; }

    /// <summary>How many of its cells have been sent to rebuild targets.</summary>
    public int RebuildTargetCells { get; set; }

    /// <summary>Cuts consecutive data blocks of a group, which meet each stripe only once, into bands in the order of their rows.</summary>
    public static List<RowBand> Cut(Group group, GroupBlock firstBlock, Memory<byte> bytes)
    {
        List<RowBand> bands = [];
        var (shape, blocks) = (group.Shape, bytes.Length / Block.Bytes);
        var (headRow, tailRow) = (shape.Locate(firstBlock).Row, shape.Locate(firstBlock + (blocks - 1)).Row + 1);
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
                bands.Insert(at, new RowBand(group, row, rows, DummyBuffer.Is(bytes.Span)));
            }

            bands[at].Add(cell, bytes.Slice(done * Block.Bytes, rows * Block.Bytes));
        }

        return bands;

        static int Ahead(int row, int cut) => row < cut ? cut : int.MaxValue;
    }

    public void Add(int cell, Memory<byte> bytes) => (Cells, Values[cell]) = (Cells | CellSet.Of(cell), bytes);

    public Memory<byte> NewBuffer() => isDummy ? DummyBuffer.Bytes(rows * Block.Bytes) : new byte[rows * Block.Bytes];

    public DiskAddress AddressOf(int cell) => group.AddressOf(firstRow, cell);

    public Memory<byte> Stored(int cell) => _stored[cell];

    public void PlanRead() => Follow(
        group.Layout.PlanRead(Cells, Unavailable | group.AvoidedCells(firstRow)) ?? group.Layout.PlanRead(Cells, Unavailable), Cells);

    /// <summary>Redundancy that has no place to go is not computed.</summary>
    public void PlanWrite()
    {
        var absent = group.AbsentCells(firstRow);
        HadRebuildTargets = group.RebuildTargets.Length > 0;
        var unplaced = HadRebuildTargets
            ? group.RebuildTargetsOf(firstRow, absent).Aggregate(absent, (cells, at) => cells - CellSet.Of(at.Cell))
            : absent;
        var redundancy = group.Layout.RedundancyOf(Cells) - unplaced;
        Follow(group.Margin < 0 ? null : group.Layout.PlanWrite(Cells, redundancy, absent | _unreadable), CellSet.None);
    }

    public void AddReads(IoBatch io)
    {
        _firstPiece = io.Count;
        foreach (var cell in Plan.Reads)
        {
            var address = AddressOf(cell);
            io.Add(address.Disk, address.OffsetBytes, _stored[cell]);
        }
    }

    /// <summary>Returns false if a read failed. The next plan then does without that cell.</summary>
    public bool CheckReads(IoBatch io)
    {
        var (piece, before) = (_firstPiece, _unreadable);
        foreach (var cell in Plan.Reads)
        {
            _unreadable |= io.WasRead(piece++) ? CellSet.None : CellSet.Of(cell);
        }

        return _unreadable == before;
    }

    public void Compute()
    {
        if (!isDummy)
        {
            Plan.Run(_stored, Values);
        }
    }

    public void AddWrites(CellSet cells, IoBatch io)
    {
        foreach (var cell in cells)
        {
            var address = AddressOf(cell);
            io.Add(address.Disk, address.OffsetBytes, Values[cell]);
        }
    }

    /// <summary>
    /// Carries out a plan to write, for a band that has no neighbour to share requests with and no rebuild target. That is nearly every
    /// write of a simulation, and so worth doing without a <see cref="IoBatch"/>. Returns false, having written nothing, if a read fails.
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

    public void AddRebuildTargetWrites(CellSet cells, IoBatch io)
    {
        if (!cells.IsEmpty)
        {
            foreach (var (cell, address) in group.RebuildTargetsOf(firstRow, cells))
            {
                io.Add(address.Disk, address.OffsetBytes, Values[cell]);
                RebuildTargetCells++;
            }
        }
    }

    private int Start(CellSet cells, Memory<byte>[] buffers, ValueTask<IoStatus>[] requests, bool isWrite)
    {
        var count = 0;
        foreach (var cell in cells)
        {
            var (disk, offsetBytes, _) = AddressOf(cell);
#pragma warning disable CA2012 // It is awaited once, by the caller.
            requests[count++] = isWrite
                ? disk.Io.TryWriteAsync(offsetBytes, buffers.AsMemory(cell, 1), Priority.Write)
                : disk.Io.ReadAsync(offsetBytes, buffers.AsMemory(cell, 1), Priority.Write);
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
