using Motley.DataPath;
using Motley.Directories;
using Motley.Layouts;
using Motley.Ledgers;

namespace Motley.Logs;

/// <summary>The step from one version of a row to the next.</summary>
internal sealed class RowUpdate
{
    /// <param name="key">The row.</param>
    /// <param name="changed">The cells that are written, data and redundancy.</param>
    /// <param name="replaced">Those of them that were not zeros before.</param>
    /// <param name="sums">The new checksums of all the row's cells.</param>
    public RowUpdate(RowKey key, CellSet changed, CellSet replaced, Checksum[] sums)
    {
        (Key, Changed, Replaced, Sums) = (key, changed, replaced, sums);
        Recipients = Group.Shape.HoldersOf(key.Page.Index);
        foreach (var cell in changed)
        {
            var bytes = !sums[cell].HasBytes ? CellSet.None : CellSet.Of(cell);
            Logged |= bytes & replaced;
            Fresh |= bytes - replaced;
            Recipients |= replaced.Contains(cell) ? MemberSet.Of(Group.Shape.MemberOf(key.Index, cell)) : MemberSet.None;
        }
    }

    public RowKey Key { get; }

    public Group Group => Key.Group;

    public CellSet Changed { get; }

    public CellSet Replaced { get; }

    public Checksum[] Sums { get; }

    /// <summary>The cells whose bytes go to the log first, because the old version needs their places.</summary>
    public CellSet Logged { get; }

    /// <summary>The cells whose bytes go straight home, because nothing depends on what is there.</summary>
    public CellSet Fresh { get; }

    /// <summary>The members that log the update: those with a copy of its ledger page, and those with a cell that it replaces.</summary>
    public MemberSet Recipients { get; }

    /// <summary>The new bytes, by cell.</summary>
    public Memory<byte>[] Values { get; set; } = [];

    /// <summary>The row's ledger page was not on the disks when the epoch began.</summary>
    public bool PageWasBlank { get; set; }

    /// <summary>The page as it was, if this is the epoch's first change to it. A cut may tear all its copies at once.</summary>
    public Memory<byte> PageImage { get; set; }

    public CellSet LoggedOn(int member)
    {
        var cells = CellSet.None;
        foreach (var cell in Logged)
        {
            cells |= Group.Shape.MemberOf(Key.Index, cell) == member ? CellSet.Of(cell) : CellSet.None;
        }

        return cells;
    }

    public Memory<byte> PageImageOn(int member) =>
        !PageImage.IsEmpty && Group.Shape.HoldersOf(Key.Page.Index).Contains(member) ? PageImage : default;
}
