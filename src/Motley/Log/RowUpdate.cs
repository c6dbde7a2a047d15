using Motley.Checksums;
using Motley.Layouts;
using Motley.Metadata;
using Motley.Rows;

namespace Motley.Log;

/// <summary>The step from one version of a row to the next. Once that is taken, the object can stand for another.</summary>
internal sealed class RowUpdate
{
    private Checksum[] _sums = [];
    private Memory<byte>[] _values = [];

    public RowKey Key { get; private set; }

    public Group Group => Key.Group;

    /// <summary>The cells that are written, data and redundancy.</summary>
    public CellSet Changed { get; private set; }

    /// <summary>Those of them that were not zeros before.</summary>
    public CellSet Replaced { get; private set; }

    /// <summary>The new checksums of all the row's cells.</summary>
    public ArraySegment<Checksum> Sums { get; private set; }

    /// <summary>The new bytes, by cell.</summary>
    public Span<Memory<byte>> Values => _values.AsSpan(0, Sums.Count);

    /// <summary>The cells whose bytes go to the log first, because the old version needs their places.</summary>
    public CellSet Logged { get; private set; }

    /// <summary>The cells whose bytes are written in place, because nothing depends on what is there.</summary>
    public CellSet Fresh { get; private set; }

    /// <summary>The row's checksum page was not on the disks when the epoch began.</summary>
    public bool PageWasBlank { get; set; }

    /// <summary>The page as it was, if this is the epoch's first change to it. A cut may tear all its copies at once.</summary>
    public Memory<byte> PageImage { get; set; }

    /// <summary>The members that log the update: those with a copy of its checksum page, and those with a cell that it replaces.</summary>
    public MemberSet Recipients()
    {
        var members = Group.Shape.HoldersOf(Key.Page.Index);
        foreach (var cell in Replaced)
        {
            members |= MemberSet.Of(Group.Shape.MemberOf(Key.Index, cell));
        }

        return members;
    }

    /// <summary>Starts from a row's checksums, and no values.</summary>
    public RowUpdate Begin(RowKey key, ReadOnlySpan<Checksum> sums)
    {
        if (_sums.Length < sums.Length)
        {
            (_sums, _values) = (new Checksum[sums.Length], new Memory<byte>[sums.Length]);
        }

        (Key, Sums, PageWasBlank, PageImage) = (key, new(_sums, 0, sums.Length), false, default);
        sums.CopyTo(_sums);
        Values.Clear();
        return this;
    }

    /// <summary>Says what has changed, once the <see cref="Sums"/> are the new ones.</summary>
    public RowUpdate Finish(CellSet changed, CellSet replaced)
    {
        var withBytes = changed;
        foreach (var cell in changed)
        {
            if (!_sums[cell].HasBytes)
            {
                withBytes -= CellSet.Of(cell);
            }
        }

        (Changed, Replaced, Logged, Fresh) = (changed, replaced, withBytes & replaced, withBytes - replaced);
        return this;
    }

    /// <summary>What one of the recipients logs.</summary>
    public LogEntry EntryFor(int member)
    {
        var carried = CellSet.None;
        foreach (var cell in Logged)
        {
            if (Group.Shape.MemberOf(Key.Index, cell) == member)
            {
                carried |= CellSet.Of(cell);
            }
        }

        var hasImage = !PageImage.IsEmpty && Group.Shape.HoldersOf(Key.Page.Index).Contains(member);
        return new LogEntry(
            Group.Id, Key.Index, Changed, Replaced, carried, PageWasBlank, hasImage ? Checksum.Of(PageImage.Span) : Checksum.Zero, Sums);
    }
}
