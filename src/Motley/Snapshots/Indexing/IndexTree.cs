using System.Buffers.Binary;
using Motley.Format;
using Motley.Primitives;

namespace Motley.Snapshots.Indexing;

/// <summary>
/// The stored part of an index: leaves, and a directory of them that stays in memory. It never changes. A <see cref="TreeRewrite"/> makes
/// the next, in free slots.
/// </summary>
/// <param name="Leaves">In order.</param>
/// <param name="Slots">Those of the leaves and of their records.</param>
/// <param name="DirectorySlots">The chain of pages that has both of these.</param>
internal sealed record IndexTree(Leaf[] Leaves, SlotSet Slots, long[] DirectorySlots)
{
    private const int DirectoryBodyBytes = Block.Bytes - Frame.HeaderBytes - sizeof(long);

    public long Root => DirectorySlots is [var first, ..] ? first : 0;

    public static long MostDirectoryPages(long leaves, long slots) => (((leaves * 32) + SlotSet.MostBytes(slots)) / DirectoryBodyBytes) + 1;

    public static async Task<IndexTree> ReadAsync(StoreIo io, long root)
    {
        if (root == 0)
        {
            return new IndexTree([], new SlotSet(), []);
        }

        var directory = new MemoryStream();
        HashSet<long> pages = [];
        for (var slot = root; slot != 0;)
        {
            slot = io.Decode((await io.ReadPagesAsync(slot, 1, FrameKind.IndexDirectory))[0], body =>
            {
                var next = body.ReadInt64();
                Malformed.Unless(next >= 0 && pages.Add(slot), "a directory");
                body.BaseStream.CopyTo(directory);
                return next;
            });
        }

        directory.Position = 0;
        return io.Decode(new BinaryReader(directory), body => new IndexTree(
            body.ReadList(() => new Leaf(new(body.ReadLong(), body.ReadLong(), body.ReadLong()), body.ReadLong(), body.ReadLong())),
            SlotSet.Read(body), [root, .. pages.Except([root])]));
    }

    /// <summary>Stores the directory, in slots from a function.</summary>
    public static async Task<IndexTree> WriteAsync(StoreIo io, Leaf[] leaves, SlotSet slots, Func<ValueTask<long>> takeSlot)
    {
        var directory = new MemoryStream();
        using var writer = new BinaryWriter(directory);
        writer.WriteList(leaves, leaf => writer.WriteNumbers(
            leaf.First.Block, leaf.First.Epoch, leaf.Slot, leaf.LowestEpoch, leaf.HighestEpoch));
        slots.Write(writer);

        var (pieces, page) = (directory.ToArray().Chunk(DirectoryBodyBytes).ToList(), new byte[Block.Bytes]);
        var pages = new long[pieces.Count + 1];
        for (var index = 0; index < pieces.Count; index++)
        {
            pages[index] = await takeSlot();
        }

        foreach (var (index, piece) in pieces.Index())
        {
            BinaryPrimitives.WriteInt64LittleEndian(page.AsSpan(Frame.HeaderBytes), pages[index + 1]);
            piece.CopyTo(page, Frame.HeaderBytes + sizeof(long));
            await io.WritePageAsync(pages[index], page, FrameKind.IndexDirectory, sizeof(long) + piece.Length);
        }

        return new IndexTree(leaves, slots, pages[..^1]);
    }

    /// <summary>The leaf in which a key would lie.</summary>
    public int LeafOf(long block, long epoch)
    {
        var (low, high) = (0, Leaves.Length);
        while (low < high)
        {
            var middle = (low + high) >>> 1;
            (low, high) = Leaves[middle].First.IsBefore(block, epoch + 1) ? (middle + 1, high) : (low, middle);
        }

        return Math.Max(0, low - 1);
    }

    /// <summary>
    /// The first leaf from one on that may have a match, or -1. It skips those that have only one block's earlier epochs.
    /// </summary>
    public int NextLeafFor(IndexQuery query, int index, long matchedBlock)
    {
        for (; index < Leaves.Length && Leaves[index] is var leaf && leaf.First.Block < query.End; index++)
        {
            var isOneBlock = index + 1 < Leaves.Length && Leaves[index + 1].First.Block == leaf.First.Block;
            if (leaf.HighestEpoch >= query.FirstEpoch && leaf.LowestEpoch < query.EndEpoch
                && !(isOneBlock && leaf.First.Block == matchedBlock))
            {
                return index;
            }
        }

        return -1;
    }
}
