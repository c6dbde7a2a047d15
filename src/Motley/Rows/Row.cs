using Motley.Checksums;
using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

internal readonly record struct RowKey(Group Group, int Index) : IComparable<RowKey>
{
    public PageKey Page => PageKey.OfRow(Group, Index);

    /// <summary>Sorts as the keys do.</summary>
    public long Position => (Group.Id << 28) + Index;

    public bool Equals(RowKey other) => Group == other.Group && Index == other.Index;

    public override int GetHashCode() => ((int)Group.Id * 1_000_003) + Index;

    public int CompareTo(RowKey other) => Group != other.Group ? Group.Id.CompareTo(other.Group.Id) : Index.CompareTo(other.Index);
}

/// <summary>
/// One row as it is on the disks, and what has been learnt of its cells so far. Only cells that match their checksums count as
/// known.
/// </summary>
internal sealed class Row
{
    private Checksum[] _sums = [];
    private Memory<byte>[] _values = [];
    private int _cells;

    /// <summary>It is no row until it is reset.</summary>
    public Row()
    {
    }

    public Row(RowKey key, ReadOnlySpan<Checksum> sums) => Reset(key, sums);

    public RowKey Key { get; private set; }

    public Layout Layout => Key.Group.Layout;

    public Span<Checksum> Sums => _sums.AsSpan(0, _cells);

    public CellSet Zeros { get; private set; }

    public CellSet Unprotected { get; private set; }

    /// <summary>The unprotected blocks that the stored redundancy still covers.</summary>
    public CellSet NewlyUnprotected { get; private set; }

    /// <summary>The cells that the caller needs.</summary>
    public CellSet Wanted { get; set; }

    public CellSet Known { get; private set; }

    /// <summary>The cells that their own places cannot give.</summary>
    public CellSet Bad { get; private set; }

    /// <summary>The bad cells that were tried on a disk in service, and should be written again.</summary>
    public CellSet Damaged { get; set; }

    /// <summary>The bad cells whose reads failed, and so may work another time.</summary>
    public CellSet Unread { get; set; }

    /// <summary>The cells that no plan can use. To the code, an unprotected block is zeros and always at hand.</summary>
    public CellSet Unavailable => Bad - Known - Unprotected;

    /// <summary>The unavailable cells that the others do not give.</summary>
    public CellSet Unrecoverable => Layout.Unrecoverable(Unavailable);

    /// <summary>The plan whose reads have been done.</summary>
    public Plan? Plan { get; set; }

    public Memory<byte> this[int cell] => _values[cell];

    /// <summary>Makes it another row, of which only the checksums are known.</summary>
    public Row Reset(RowKey key, ReadOnlySpan<Checksum> sums)
    {
        if (_sums.Length < sums.Length)
        {
            (_sums, _values) = (new Checksum[sums.Length], new Memory<byte>[sums.Length]);
        }

        (Key, _cells, Plan) = (key, sums.Length, null);
        Zeros = Unprotected = NewlyUnprotected = Wanted = Bad = Damaged = Unread = CellSet.None;
        sums.CopyTo(_sums);
        var isWhole = key.Group.AbsentMembers.IsEmpty;
        for (var cell = 0; cell < sums.Length; cell++)
        {
            _values[cell] = sums[cell].IsZero ? Block.Zero : default;
            if (sums[cell].IsZero)
            {
                Zeros |= CellSet.Of(cell);
            }
            else if (sums[cell] == Checksum.Lost || !(isWhole || AddressOf(cell).Disk.InService))
            {
                Bad |= CellSet.Of(cell);
            }

            if (sums[cell].IsUnprotected)
            {
                Unprotected |= CellSet.Of(cell);
            }
        }

        Known = Zeros;
        return this;
    }

    public DiskAddress AddressOf(int cell) => Key.Group.AddressOf(Key.Index, cell);

    public CellSet CellsWhere(Func<DiskAddress, bool> condition)
    {
        var cells = CellSet.None;
        for (var cell = 0; cell < Sums.Length; cell++)
        {
            cells |= condition(AddressOf(cell)) ? CellSet.Of(cell) : CellSet.None;
        }

        return cells;
    }

    public CellSet CellsWith(Checksum sum) => CellSet.Of(Enumerable.Range(0, Sums.Length).Where(cell => Sums[cell] == sum));

    public void Learn(int cell, Memory<byte> value)
    {
        Invariant.Holds(value.Length == Block.Bytes, (Key, cell));
        _values[cell] = value;
        Known |= CellSet.Of(cell);
    }

    public void Reject(int cell)
    {
        Bad |= CellSet.Of(cell);
        Damaged |= AddressOf(cell).Disk.InService ? CellSet.Of(cell) : CellSet.None;
    }

    /// <summary>Does without some cells, and holds nothing against them.</summary>
    public void Avoid(CellSet cells) => (Bad, Known) = (Bad | cells, Known - (cells & Layout.Redundancy));

    /// <summary>Leaves cells out of the row's next redundancy.</summary>
    public void Unprotect(CellSet cells)
    {
        (Unprotected, NewlyUnprotected) = (Unprotected | cells, NewlyUnprotected | cells);
        foreach (var cell in cells)
        {
            Sums[cell] = Sums[cell].AsUnprotected;
        }
    }

    /// <summary>Adds the writes that put known cells in their places.</summary>
    public void AddWrites(CellSet cells, IoBatch io)
    {
        foreach (var cell in cells)
        {
            var address = AddressOf(cell);
            io.Add(address.Disk, address.OffsetBytes, _values[cell]);
        }
    }

    /// <summary>Runs the plan into <paramref name="result"/>, which holds its given cells and receives its computed ones.</summary>
    public void Compute(Span<Memory<byte>> result, BufferScope scratch)
    {
        foreach (var cell in Plan!.Computed)
        {
            result[cell] = scratch.Rent();
        }

        if (scratch.IsDummy)
        {
            return;
        }

        var stored = Unprotected.IsEmpty ? _values : [.. _values];
        foreach (var cell in Unprotected)
        {
            stored[cell] = Block.Zero;
        }

        Plan.Run(stored.AsSpan(0, _cells), result);
    }
}
