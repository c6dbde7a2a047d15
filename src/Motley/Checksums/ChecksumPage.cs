using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Motley.Coding;
using Motley.Format;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Checksums;

internal readonly record struct PageKey(Group Group, int Index)
{
    public static PageKey OfRow(Group group, int row) => new(group, group.Shape.PageOf(row));

    public bool IsStored => Group.StoredPages[Index];

    public bool Equals(PageKey other) => Group == other.Group && Index == other.Index;

    public override int GetHashCode() => ((int)Group.Id * 1_000_003) + Index;
}

/// <summary>
/// The checksums of every cell of some consecutive rows of a group.
/// <code>
///   | hash: 8 | version: 8 | 510 checksums of 8 bytes, row by row |
/// </code>
/// The hash is salted with the pool, the group and the page's number. The version is the metadata's generation at the time of
/// writing, which tells the newest of its copies.
/// </summary>
internal sealed class ChecksumPage(PageKey key)
{
    private const int Entries = GroupShape.PageEntries;

    private const int HeaderBytes = Block.Bytes - (Entries * sizeof(ulong));

    private readonly Checksum[] _sums = new Checksum[Entries];

    public PageKey Key => key;

    public long Version { get; set; }

    /// <summary>No copy could be trusted, so all the page's blocks are lost.</summary>
    public bool IsUnreadable { get; set; }

    /// <summary>Of an unreadable page, the current copies whose reads failed.</summary>
    public DiskAddress[] UnreadCopies { get; private init; } = [];

    /// <summary>It has changes that its copies on the disks lack.</summary>
    public bool IsDirty { get; set; }

    /// <summary>It is dirty, and its changes are not in the log either. That is safe only because it is not stored.</summary>
    public bool IsUnlogged { get; set; }

    public int Pins { get; set; }

    public LinkedListNode<ChecksumPage>? IdleNode { get; set; }

    public bool IsAllZero => !MemoryMarshal.Cast<Checksum, ulong>(_sums.AsSpan()).ContainsAnyExcept(0UL);

    public Span<Checksum> this[int row]
    {
        get
        {
            var cells = key.Group.Layout.Cells;
            return _sums.AsSpan((row - (key.Index * key.Group.Shape.RowsPerPage)) * cells, cells);
        }
    }

    public static ChecksumPage Unreadable(PageKey key, long version, DiskAddress[] unreadCopies)
    {
        var page = new ChecksumPage(key) { IsUnreadable = true, Version = version, UnreadCopies = unreadCopies };
        var (first, end) = key.Group.Shape.RowsOf(key.Index);
        for (var row = first; row < end; row++)
        {
            page[row][..key.Group.Layout.DataCells].Fill(Checksum.Lost);
        }

        return page;
    }

    /// <summary>The version of the copy in this block, or null if the block is not a sound copy of that page.</summary>
    public static long? VersionOf(Guid pool, PageKey key, ReadOnlySpan<byte> block) =>
        DummyBuffer.Is(block) ? 0
        : BinaryPrimitives.ReadUInt64LittleEndian(block) == Hash(pool, key, block) ? BinaryPrimitives.ReadInt64LittleEndian(block[8..])
        : null;

    /// <summary>A dummy page says that all its cells have been written.</summary>
    public static ChecksumPage Decode(PageKey key, ReadOnlySpan<byte> block)
    {
        var page = new ChecksumPage(key);
        if (DummyBuffer.Is(block))
        {
            page._sums.AsSpan().Fill(Checksum.OfDummy);
            return page;
        }

        page.Version = BinaryPrimitives.ReadInt64LittleEndian(block[8..]);
        for (var entry = 0; entry < Entries; entry++)
        {
            page._sums[entry] = new Checksum(BinaryPrimitives.ReadUInt64LittleEndian(block[(HeaderBytes + (8 * entry))..]));
        }

        return page;
    }

    public Memory<byte> Encode(Guid pool, Memory<byte> target)
    {
        var block = target.Span;
        if (DummyBuffer.Is(block))
        {
            return target;
        }

        BinaryPrimitives.WriteInt64LittleEndian(block[8..], Version);
        for (var entry = 0; entry < Entries; entry++)
        {
            BinaryPrimitives.WriteUInt64LittleEndian(block[(HeaderBytes + (8 * entry))..], _sums[entry].Bits);
        }

        BinaryPrimitives.WriteUInt64LittleEndian(block, Hash(pool, key, block));
        return target;
    }

    private static ulong Hash(Guid pool, PageKey key, ReadOnlySpan<byte> block) =>
        BlockHash.Of(block[8..], Salt.Of(pool, (key.Group.Id << 24) + key.Index));
}
