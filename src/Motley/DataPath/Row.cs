using Motley.Directories;
using Motley.Layouts;
using Motley.Ledgers;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.DataPath;

internal readonly record struct RowKey(Group Group, int Index) : IComparable<RowKey>
{
    public PageKey Page => PageKey.OfRow(Group, Index);

    public int CompareTo(RowKey other) => Group != other.Group ? Group.Id.CompareTo(other.Group.Id) : Index.CompareTo(other.Index);
}

/// <summary>
/// One row as it is on the disks, and what has been learnt of its cells so far. Only cells that match their checksums count as
/// known.
/// </summary>
internal sealed class Row
{
    private readonly Memory<byte>[] _values;

    public Row(RowKey key, ReadOnlySpan<Checksum> sums)
    {
        Key = key;
        Sums = sums.ToArray();
        _values = new Memory<byte>[sums.Length];
        for (var cell = 0; cell < sums.Length; cell++)
        {
            if (sums[cell].IsZero)
            {
                Learn(cell, Block.Zero);
                Zeros |= CellSet.Of(cell);
            }
            else if (!PlaceOf(cell).Disk.InService || sums[cell] == Checksum.Lost)
            {
                Bad |= CellSet.Of(cell);
            }

            Orphans |= sums[cell].IsOrphan ? CellSet.Of(cell) : CellSet.None;
        }
    }

    public RowKey Key { get; }

    public Layout Layout => Key.Group.Layout;

    public Checksum[] Sums { get; }

    public CellSet Zeros { get; }

    public CellSet Orphans { get; private set; }

    /// <summary>The orphans that the stored redundancy still covers.</summary>
    public CellSet NewOrphans { get; private set; }

    /// <summary>The cells that the caller needs.</summary>
    public CellSet Wanted { get; set; }

    public CellSet Known { get; private set; }

    /// <summary>The cells that their own places cannot give.</summary>
    public CellSet Bad { get; private set; }

    /// <summary>The bad cells that were tried on a disk in service, and should be written again.</summary>
    public CellSet Damaged { get; set; }

    /// <summary>The cells that no plan can use. To the code, an orphan is zeros and always at hand.</summary>
    public CellSet Unavailable => Bad - Known - Orphans;

    /// <summary>The unavailable cells that the others do not give.</summary>
    public CellSet Unrecoverable => Layout.Unrecoverable(Unavailable);

    /// <summary>The plan whose reads have been done.</summary>
    public Plan? Plan { get; set; }

    public Memory<byte> this[int cell] => _values[cell];

    public Place PlaceOf(int cell) => Key.Group.PlaceOf(Key.Index, cell);

    public CellSet CellsWhere(Func<Place, bool> condition)
    {
        var cells = CellSet.None;
        for (var cell = 0; cell < Sums.Length; cell++)
        {
            cells |= condition(PlaceOf(cell)) ? CellSet.Of(cell) : CellSet.None;
        }

        return cells;
    }

    public CellSet CellsWith(Checksum sum) => CellSet.Of(Enumerable.Range(0, Sums.Length).Where(cell => Sums[cell] == sum));

    public void Learn(int cell, Memory<byte> value)
    {
        _values[cell] = value;
        Known |= CellSet.Of(cell);
    }

    public void Reject(int cell)
    {
        Bad |= CellSet.Of(cell);
        Damaged |= PlaceOf(cell).Disk.InService ? CellSet.Of(cell) : CellSet.None;
    }

    /// <summary>Does without some cells, and holds nothing against them.</summary>
    public void Avoid(CellSet cells) => (Bad, Known) = (Bad | cells, Known - (cells & Layout.Redundancy));

    /// <summary>Leaves cells out of the row's next redundancy.</summary>
    public void Orphan(CellSet cells)
    {
        (Orphans, NewOrphans) = (Orphans | cells, NewOrphans | cells);
        foreach (var cell in cells)
        {
            Sums[cell] = Sums[cell].Orphaned;
        }
    }

    /// <summary>Adds the writes that put known cells in their places.</summary>
    public void AddWrites(CellSet cells, Transfer transfer)
    {
        foreach (var cell in cells)
        {
            var place = PlaceOf(cell);
            transfer.Add(place.Disk, place.OffsetBytes, _values[cell]);
        }
    }

    /// <summary>Runs the plan into <paramref name="result"/>, which holds its given cells and receives its computed ones.</summary>
    public void Compute(Memory<byte>[] result, Scratch scratch)
    {
        foreach (var cell in Plan!.Computed)
        {
            result[cell] = scratch.Rent();
        }

        if (scratch.IsPhantom)
        {
            return;
        }

        var stored = Orphans.IsEmpty ? _values : [.. _values];
        foreach (var cell in Orphans)
        {
            stored[cell] = Block.Zero;
        }

        Plan.Run(stored, result);
    }
}
