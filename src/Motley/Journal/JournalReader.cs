using Motley.Devices.Scheduling;
using Motley.Log;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Journal;

/// <summary>Reads entries' bytes, from memory or from any copy that matches their checksums.</summary>
internal static class JournalReader
{
    /// <summary>Neighbours come from one copy, in one request, and the others take turns.</summary>
    private const int BlocksFromOneCopy = 256;

    /// <summary>Returns the entries that could not be read, and any that were settled before they had been.</summary>
    public static async ValueTask<List<JournalEntry>> ReadAsync(
        IEnumerable<(JournalEntry Entry, Memory<byte> Target)> wanted, Priority priority)
    {
        List<(JournalEntry Entry, Memory<byte> Target, Queue<DiskAddress> Copies)> open = [];
        foreach (var (entry, target) in wanted)
        {
            if (entry.Sum.IsZero || !entry.Bytes.IsEmpty)
            {
                Block.Copy((entry.Sum.IsZero ? Block.Zero : entry.Bytes).Span, target.Span);
            }
            else
            {
                open.Add((entry, target, new(CopiesOf(entry))));
            }
        }

        while (open.FindAll(block => block.Copies.Count > 0 && !block.Entry.IsSettled) is [_, ..] asked)
        {
            var io = new IoBatch(priority);
            asked.ForEach(block => io.Add(block.Copies.Peek().Disk, block.Copies.Peek().OffsetBytes, block.Target));
            await io.ReadAsync();
            HashSet<JournalEntry> done = [];
            foreach (var (piece, (entry, target, copies)) in asked.Index())
            {
                var address = copies.Dequeue();
                if (io.WasRead(piece) && LogEscape.TryUndo(target.Span, entry.Sum))
                {
                    done.Add(entry);
                }
                else if (!entry.IsSettled && !entry.IsUnreadable)
                {
                    // Destaging is what mends it.
                    address.Blame(io.WasRead(piece));
                    entry.Share!.Segment.IsDue = true;
                }
            }

            open.RemoveAll(block => done.Contains(block.Entry));
        }

        return open.ConvertAll(block => block.Entry);
    }

    private static IEnumerable<DiskAddress> CopiesOf(JournalEntry entry)
    {
        var segment = entry.Share!.Segment;
        return Enumerable.Range(entry.Position / BlocksFromOneCopy, segment.Disks.Length)
            .Select(copy => segment.AddressOf(copy % segment.Disks.Length, entry.Position))
            .Where(address => address.Disk.InService).OrderBy(address => (address.Disk.IsAvoided, address.Disk.IsHardDisk));
    }
}
