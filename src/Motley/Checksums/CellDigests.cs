using System.Buffers.Binary;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Checksums;

/// <summary>
/// A digest in memory of each data cell on hard disks, by which a whole cell can be checked without its checksum page.
/// </summary>
/// <remarks>
/// A digest is a sum with one term for each block, made from the block's checksum and its place in the cell. So a write corrects it from
/// the old and the new checksum alone. The pages stay the authority: a digest can only accept a cell, and whatever it does not know or
/// does not match is left to them. Wrong bytes pass once in 2^31 times.
/// </remarks>
/// <param name="mostBytes">Cells beyond this much memory have no digest.</param>
internal sealed class CellDigests(long mostBytes)
{
    public const int MostCellBlocks = 16;

    /// <summary>One bit fewer than a word leaves room for all the overhead within 64 MiB for each TiB.</summary>
    private const int Bits = 31;
    private const uint Unknown = (1u << Bits) - 1;
    private const int ChunkCells = 1024;
    private const int ChunkBytes = (ChunkCells * Bits / 8) + sizeof(ulong);

    /// <summary>With the array's header and the reference to it.</summary>
    private const int ChunkCostBytes = ChunkBytes + 32;

    /// <summary>Stands for the digests of dummy cells, which all match.</summary>
    private static readonly byte[] DummyChunk = [];

    private readonly Dictionary<Group, byte[]?[]> _chunks = [];

    /// <summary>Gets a page if that takes no I/O, as <see cref="ChecksumTable.TryGet"/> does.</summary>
    public delegate bool PageSource(PageKey key, out ChecksumPage? page);

    public long UsedBytes { get; private set; }

    public bool IsFull => UsedBytes + ChunkCostBytes > mostBytes;

    /// <summary>The memory that it takes for so much data.</summary>
    public static long BytesFor(long dataBytes) => dataBytes / (ChunkCells * MostCellBlocks * Block.Bytes) * ChunkCostBytes;

    /// <summary>How many rows share a digest: those of a stripe, or a part of them if cells are unusually long.</summary>
    public static int RowsOf(GroupShape shape) => Math.Min(MostCellBlocks, shape.RowsPerStripe & -shape.RowsPerStripe);

    public static bool Matches(uint digest, ReadOnlySpan<byte> cell)
    {
        if (DummyBuffer.Is(cell))
        {
            return true;
        }

        for (var place = 0; place < cell.Length / Block.Bytes; place++)
        {
            digest -= Term(place, Checksum.Of(cell.Slice(place * Block.Bytes, Block.Bytes)));
        }

        return (digest & Unknown) == 0;
    }

    /// <summary>Null if it is not known. A cell of zeros has none either, since one with data might have the same sum.</summary>
    public uint? Find(Group group, int row, int cell) =>
        _chunks.TryGetValue(group, out var chunks) && Get(chunks, IndexOf(group, row, cell)) is not (Unknown or 0) and var digest
            ? digest
            : null;

    /// <summary>The memory that it would take to know all that some groups hold.</summary>
    public static long WantedBytes(IEnumerable<Group> groups) => groups.Sum(group => (long)ChunksInUse(group).Count()) * ChunkCostBytes;

    /// <summary>Follows a change of a row's checksums. Returns false if some of its digests are yet to be learnt.</summary>
    public bool TryUpdate(Group group, int row, ReadOnlySpan<Checksum> before, ReadOnlySpan<Checksum> after)
    {
        if (!_chunks.TryGetValue(group, out var chunks))
        {
            return !group.IsOnHardDisks;
        }

        var (place, first, areKnown) = (row % RowsOf(group.Shape), IndexOf(group, row, 0), true);
        for (var cell = 0; cell < group.Layout.DataCells; cell++)
        {
            var digest = Get(chunks, first + cell);
            areKnown &= digest != Unknown;
            if (digest != Unknown && before[cell] != after[cell])
            {
                Set(chunks, first + cell, digest + Term(place, after[cell]) - Term(place, before[cell]));
            }
        }

        return areKnown;
    }

    /// <summary>Works out the digests of the cells that a row is in, if their pages are in memory and there is room.</summary>
    public void Learn(Group group, int row, PageSource pages)
    {
        var (rows, first) = (RowsOf(group.Shape), IndexOf(group, row, 0));
        if (ChunkFor(group, first, NewChunk) is not [_, ..])
        {
            return;
        }

        Span<uint> digests = stackalloc uint[group.Layout.DataCells];
        ChecksumPage? page = null;
        for (var (at, pageEndRow) = (row - (row % rows), 0); at < row - (row % rows) + rows; at++)
        {
            if (at >= pageEndRow)
            {
                var key = PageKey.OfRow(group, at);
                pageEndRow = group.Shape.RowsOf(key.Index).End;
                if (!pages(key, out page) || page is { IsUnreadable: true })
                {
                    return;
                }
            }

            for (var cell = 0; page is not null && cell < digests.Length; cell++)
            {
                digests[cell] += Term(at % rows, page[at][cell]);
            }
        }

        for (var cell = 0; cell < digests.Length && ChunkFor(group, first + cell, NewChunk) is not null; cell++)
        {
            Set(_chunks[group], first + cell, digests[cell]);
        }
    }

    /// <summary>For a simulation: takes some rows' digests for known, and counts their memory without using it.</summary>
    public void LearnDummies(Group group, int firstRow, int endRow)
    {
        for (var chunk = IndexOf(group, firstRow, 0) / ChunkCells; chunk * ChunkCells <= LastIndexOf(group, endRow - 1); chunk++)
        {
            if (ChunkFor(group, chunk * ChunkCells, static () => DummyChunk) is not null)
            {
                _chunks[group][chunk] = DummyChunk;
            }
        }
    }

    /// <summary>Forgets the cells that have a row in a page.</summary>
    public void Forget(PageKey key)
    {
        if (!_chunks.TryGetValue(key.Group, out var chunks))
        {
            return;
        }

        var (firstRow, endRow) = key.Group.Shape.RowsOf(key.Index);
        var (first, last) = (IndexOf(key.Group, firstRow, 0), LastIndexOf(key.Group, endRow - 1));
        for (var index = first; index <= last; index++)
        {
            Set(chunks, index, Unknown);
        }

        foreach (ref var chunk in chunks.AsSpan((first / ChunkCells)..((last / ChunkCells) + 1)))
        {
            if (chunk is [_, ..] && chunk.AsSpan().LastIndexOfAnyExcept(byte.MaxValue) < 0)
            {
                (chunk, UsedBytes) = (null, UsedBytes - ChunkCostBytes);
            }
        }
    }

    public void Forget(Group group)
    {
        if (_chunks.Remove(group, out var chunks))
        {
            UsedBytes -= (long)chunks.Count(chunk => chunk is not null) * ChunkCostBytes;
        }
    }

    private static uint Term(int place, Checksum sum) =>
        (uint)((sum.Bits * (0x9E3779B97F4A7C15 + (0x3C6EF372FE94F82A * (ulong)place))) >> 33);

    private static int IndexOf(Group group, int row, int cell) => (row / RowsOf(group.Shape) * group.Layout.DataCells) + cell;

    private static int LastIndexOf(Group group, int row) => IndexOf(group, row, group.Layout.DataCells - 1);

    private static IEnumerable<int> ChunksInUse(Group group)
    {
        var shape = group.Shape;
        for (var (page, chunk) = (group.StoredPages.Next(true, 0), 0); page < shape.Pages; chunk++)
        {
            yield return chunk = Math.Max(chunk, IndexOf(group, shape.RowsOf(page).First, 0) / ChunkCells);
            var nextRow = (((chunk + 1) * ChunkCells) + group.Layout.DataCells - 1) / group.Layout.DataCells * RowsOf(shape);
            page = nextRow < shape.Rows ? group.StoredPages.Next(true, shape.PageOf(nextRow)) : shape.Pages;
        }
    }

    private static byte[] NewChunk()
    {
        var chunk = new byte[ChunkBytes];
        chunk.AsSpan().Fill(byte.MaxValue);
        return chunk;
    }

    private static uint Get(byte[]?[] chunks, int index)
    {
        var (offset, shift) = Math.DivRem(index % ChunkCells * Bits, 8);
        return chunks[index / ChunkCells] switch
        {
            null => Unknown,
            [] => 1,
            var chunk => (uint)(BinaryPrimitives.ReadUInt64LittleEndian(chunk.AsSpan(offset)) >> shift) & Unknown,
        };
    }

    private static void Set(byte[]?[] chunks, int index, uint digest)
    {
        if (chunks[index / ChunkCells] is [_, ..] chunk)
        {
            var (offset, shift) = Math.DivRem(index % ChunkCells * Bits, 8);
            var others = BinaryPrimitives.ReadUInt64LittleEndian(chunk.AsSpan(offset)) & ~((ulong)Unknown << shift);
            BinaryPrimitives.WriteUInt64LittleEndian(chunk.AsSpan(offset), others | ((ulong)(digest & Unknown) << shift));
        }
    }

    /// <summary>Null if it would be new, and there is no room.</summary>
    private byte[]? ChunkFor(Group group, int index, Func<byte[]> make)
    {
        var chunks = _chunks.GetValueOrDefault(group);
        if (chunks?[index / ChunkCells] is null && !IsFull && !group.IsDropped)
        {
            chunks ??= _chunks[group] = new byte[]?[(LastIndexOf(group, group.Shape.Rows - 1) / ChunkCells) + 1];
            (chunks[index / ChunkCells], UsedBytes) = (make(), UsedBytes + ChunkCostBytes);
        }

        return chunks?[index / ChunkCells];
    }
}
