using System.Runtime.InteropServices;
using Motley.Directories;
using Motley.Layouts;
using Motley.Runtime;

namespace Motley.DataPath;

/// <summary>The new data cells of one row. An empty one stands for zeros.</summary>
internal sealed class CachedRow(RowKey key)
{
    public RowKey Key => key;

    public Memory<byte>[] Cells { get; } = new Memory<byte>[key.Group.Layout.DataCells];

    public CellSet Written { get; set; }

    /// <summary>The written cells that must fail when they are read. Only the mover has any.</summary>
    public CellSet Lost { get; init; }

    /// <summary>The redundancy does not match the data, and must be computed from the data alone.</summary>
    public bool HasWrongRedundancy { get; init; }

    /// <summary>It is the mover's, and all its redundancy is to be written.</summary>
    public bool IsRestated => Written.IsEmpty || !Lost.IsEmpty;
}

/// <summary>
/// Holds what clients have written until it is stored, and so gathers small writes into whole rows. New writes go to the open
/// half. Sealing hands those to the committer, and they stay readable, unchanged, until they are in place on the disks.
/// </summary>
internal sealed class WriteCache(BlockPool blocks, int openBlockLimit)
{
    private Dictionary<RowKey, CachedRow> _open = [];
    private Dictionary<RowKey, CachedRow> _sealed = [];
    private int _openBlocks;
    private RowKey _lastWritten;

    public event Action? Sealed;

    public int FreeBlocks => openBlockLimit - _openBlocks;

    public bool IsFull => FreeBlocks <= 0;

    /// <summary>Gets a cell's newest bytes, which are empty if they are zeros. They last until the next await.</summary>
    public bool TryGet(RowKey key, int cell, out Memory<byte> bytes)
    {
        bytes = default;
        return key.Group.CachedRows > 0 && (TryGet(_open, key, cell, ref bytes) || TryGet(_sealed, key, cell, ref bytes));
    }

    /// <summary>Copies one block in. No bytes mean zeros.</summary>
    public void Put(Group group, long groupBlock, ReadOnlySpan<byte> bytes)
    {
        var (index, cell) = group.Shape.Locate(groupBlock);
        _lastWritten = new RowKey(group, index);
        ref var row = ref CollectionsMarshal.GetValueRefOrAddDefault(_open, _lastWritten, out _);
        if (row is null)
        {
            row = new CachedRow(_lastWritten);
            group.CachedRows++;
            group.BusyPages[group.Shape.PageOf(index)] = true;
        }

        _openBlocks += row.Written.Contains(cell) ? 0 : 1;
        row.Written |= CellSet.Of(cell);
        ref var block = ref row.Cells[cell];
        if (bytes.IsEmpty)
        {
            Free(ref block);
            return;
        }

        block = block.IsEmpty ? blocks.Rent() : block;
        Block.Copy(bytes, block.Span);
    }

    /// <summary>Seals the open rows, and returns them in the order of the disks.</summary>
    /// <param name="keepUnfinishedStripe">
    /// Leaves the stripe that a sequential writer is in the middle of, so that its parity is written once.
    /// </param>
    public CachedRow[] Seal(bool keepUnfinishedStripe)
    {
        Invariant.Holds(_sealed.Count == 0, _sealed.Count);
        (_sealed, _open, _openBlocks) = (_open, _sealed, 0);
        if (keepUnfinishedStripe && _sealed.Count > 0)
        {
            ReopenLastStripe();
        }

        Sealed?.Invoke();
        var rows = _sealed.Values.ToArray();
        Array.Sort(Array.ConvertAll(rows, row => row.Key), rows);
        return rows;
    }

    /// <summary>Lets go of sealed rows that the disks and the ledger now hold, or never will.</summary>
    public void Release(List<CachedRow> rows)
    {
        foreach (var row in rows)
        {
            _sealed.Remove(row.Key);
            row.Key.Group.CachedRows--;
            foreach (var cell in row.Written)
            {
                Free(ref row.Cells[cell]);
            }
        }
    }

    private static bool TryGet(Dictionary<RowKey, CachedRow> half, RowKey key, int cell, ref Memory<byte> bytes)
    {
        if (!half.TryGetValue(key, out var row) || !row.Written.Contains(cell))
        {
            return false;
        }

        bytes = row.Cells[cell];
        return true;
    }

    private void ReopenLastStripe()
    {
        var group = _lastWritten.Group;
        var (first, end) = group.Shape.RowsAround(_lastWritten.Index);
        for (var index = first; index < end; index++)
        {
            if (_sealed.TryGetValue(new RowKey(group, index), out var row)
                && row.Written != group.Layout.Data && _openBlocks + row.Written.Count <= openBlockLimit / 2)
            {
                _sealed.Remove(row.Key);
                _open.Add(row.Key, row);
                _openBlocks += row.Written.Count;
            }
        }
    }

    private void Free(ref Memory<byte> block)
    {
        if (!block.IsEmpty)
        {
            blocks.Return(block);
            block = default;
        }
    }
}
