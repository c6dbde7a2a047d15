using Motley.Layouts;
using Motley.Metadata;

namespace Motley.Rows;

/// <summary>The new data cells of one row. An empty one stands for zeros.</summary>
internal sealed class CachedRow
{
    /// <summary>It is no row until it is reset.</summary>
    public CachedRow()
    {
    }

    public CachedRow(RowKey key) => Reset(key);

    public RowKey Key { get; private set; }

    /// <summary>By cell. There may be more than the row has.</summary>
    public Memory<byte>[] Cells { get; private set; } = [];

    public CellSet Written { get; set; }

    /// <summary>The written cells that must fail when they are read. Only jobs write any.</summary>
    public CellSet Lost { get; init; }

    /// <summary>The redundancy does not match the data, and must be computed from the data alone.</summary>
    public bool HasWrongRedundancy { get; init; }

    /// <summary>It is a job's, and all its redundancy is to be written.</summary>
    public bool RewritesParity { get; init; }

    /// <summary>The rows that mark some single blocks as lost.</summary>
    public static List<CachedRow> OfLost(IEnumerable<MappedRange> blocks) =>
        [.. blocks.Select(range => (range.Group, At: range.Group!.Shape.Locate(range.GroupBlock)))
            .AggregateBy(block => new RowKey(block.Group!, block.At.Row), CellSet.None, (cells, block) => cells | CellSet.Of(block.At.Cell))
            .Select(row => new CachedRow(row.Key) { Written = row.Value, Lost = row.Value, RewritesParity = true })];

    /// <summary>Makes it another row. Its cells must be empty.</summary>
    public CachedRow Reset(RowKey other)
    {
        (Key, Written) = (other, CellSet.None);
        if (Cells.Length < other.Group.Layout.DataCells)
        {
            Cells = new Memory<byte>[other.Group.Layout.DataCells];
        }

        return this;
    }
}
