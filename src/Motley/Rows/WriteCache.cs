using System.Runtime.InteropServices;
using Motley.Layouts;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>
/// Holds what clients have written until it is stored, and so gathers small writes into whole rows. New writes go to the open
/// half. Sealing hands those to the committer, and they stay readable, unchanged, until they are in place on the disks.
/// </summary>
internal sealed class WriteCache(BlockPool blocks, int openBlockLimit)
{
    private readonly ObjectPool<CachedRow> _idleRows = new(() => new CachedRow());
    private readonly Dictionary<RowKey, CachedRow> _open = [];
    private readonly Dictionary<RowKey, CachedRow> _sealed = [];
    private readonly List<CachedRow> _unfinished = [];
    private CachedRow[] _sorted = [];
    private long[] _positions = [];
    private int _openBlocks;
    private RowKey _lastWritten;

    public event Action? Sealed;

    /// <summary>The blocks that have been put since the last sealing.</summary>
    public int NewBlocks { get; private set; }

    /// <summary>Some of them are a snapshot store's.</summary>
    public bool HasStoreRows { get; private set; }

    public int FreeBlocks => openBlockLimit - _openBlocks;

    public bool IsFull => FreeBlocks <= 0;

    /// <summary>Gets a cell's newest bytes, which are empty if they are zeros. They last until the next await.</summary>
    public bool TryGet(RowKey key, int cell, out Memory<byte> bytes)
    {
        bytes = default;
        return key.Group.CachedRows > 0 && (TryGet(_open, key, cell, ref bytes) || TryGet(_sealed, key, cell, ref bytes));
    }

    /// <summary>Counts a block as written, and returns its place, which the caller must fill or put another block in.</summary>
    public ref Memory<byte> Put(Group group, GroupBlock groupBlock)
    {
        ref var block = ref Open(group, groupBlock);
        block = block.IsEmpty ? blocks.Rent() : block;
        return ref block;
    }

    public void PutZeros(Group group, GroupBlock groupBlock) => Free(ref Open(group, groupBlock));

    /// <summary>A row cannot be sealed again before it has been released.</summary>
    public bool CanSeal()
    {
        foreach (var key in _sealed.Keys)
        {
            if (_open.ContainsKey(key))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Seals the open rows, and returns them in the order of the disks, with those of snapshot stores first.</summary>
    /// <remarks>The list lasts until the next call.</remarks>
    /// <param name="keepUnfinishedStripe">
    /// Leaves the stripe that a sequential writer is in the middle of, so that its parity is written once.
    /// </param>
    public ArraySegment<CachedRow> Seal(bool keepUnfinishedStripe)
    {
        Invariant.Holds(CanSeal(), _sealed.Count);
        if (_sorted.Length < _open.Count)
        {
            (_sorted, _positions) = (new CachedRow[_open.Capacity], new long[_open.Capacity]);
        }

        var (first, end) = keepUnfinishedStripe && _open.Count > 0 ? _lastWritten.Group.Shape.RowsAround(_lastWritten.Index) : default;
        var count = _openBlocks = NewBlocks = 0;
        HasStoreRows = false;
        foreach (var (key, row) in _open)
        {
            var isStore = key.Group.Volume.Owner is not null;
            if (!isStore && key.Group == _lastWritten.Group && key.Index >= first && key.Index < end
    && row.Written != key.Group.Layout.Data && _openBlocks + row.Written.Count <= openBlockLimit / 2)
            {
                _openBlocks += row.Written.Count;
                _unfinished.Add(row);
            }
            else
            {
                _sealed.Add(key, row);
                (_positions[count], _sorted[count++]) = (key.Position + (isStore ? long.MinValue : 0), row);
            }
        }

        _open.Clear();
        foreach (var row in _unfinished)
        {
            _open.Add(row.Key, row);
        }

        _unfinished.Clear();
        Sealed?.Invoke();
        Array.Sort(_positions, _sorted, 0, count);
        return new(_sorted, 0, count);
    }

    /// <summary>Lets go of sealed rows that the disks and the checksum table now hold, or never will.</summary>
    public void Release(ReadOnlySpan<CachedRow> rows)
    {
        foreach (var row in rows)
        {
            var wasSealed = _sealed.Remove(row.Key);
            Invariant.Holds(wasSealed && row.Key.Group.CachedRows > 0, row.Key);
            row.Key.Group.CachedRows--;
            foreach (var cell in row.Written)
            {
                Free(ref row.Cells[cell]);
            }

            _idleRows.Return(row);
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

    private ref Memory<byte> Open(Group group, GroupBlock groupBlock)
    {
        var (index, cell) = group.Shape.Locate(groupBlock);
        _lastWritten = new RowKey(group, index);
        ref var row = ref CollectionsMarshal.GetValueRefOrAddDefault(_open, _lastWritten, out _);
        if (row is null)
        {
            row = _idleRows.Rent().Reset(_lastWritten);
            group.CachedRows++;
            HasStoreRows |= group.Volume.Owner is not null;
            group.MarkBusy(group.Shape.PageOf(index));
        }

        _openBlocks += row.Written.Contains(cell) ? 0 : 1;
        NewBlocks++;
        row.Written |= CellSet.Of(cell);
        return ref row.Cells[cell];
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
