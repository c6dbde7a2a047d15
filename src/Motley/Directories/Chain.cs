using Motley.Disks;
using Motley.Format;
using Motley.Membership;

namespace Motley.Directories;

/// <summary>
/// One copy of the directory, as read from one area of a disk: a checkpoint and the deltas after it.
/// <code>
///   | checkpoint | delta | delta | ...        each record: head, then changes
/// </code>
/// A delta is salted with the seal of the record before it, so the chain ends at the first one that is torn or left over from
/// earlier use. Each end of a disk has two areas, and a new checkpoint goes to the one that is not in use.
/// </summary>
/// <param name="Area">Which of the disk's four areas it is in.</param>
/// <param name="Head">The head of its last record.</param>
internal sealed record Chain(int Area, Head Head)
{
    public const int Ends = 2;

    /// <summary>At how many ends, from its start on, a disk keeps one.</summary>
    public static int EndsOf(Member disk) => disk.Geometry.DirectoryAreaBytes == 0 ? 0 : disk.IsShortened ? 1 : Ends;

    /// <summary>The newest chain at each end of a disk; null where neither area holds one.</summary>
    public static async Task<Chain?[]> FindAsync(IDisk disk, LabelContents label)
    {
        var newest = new Chain?[Ends];
        List<int> malformed = [];
        for (var area = 0; area < 2 * Ends; area++)
        {
            try
            {
                if (await ReadAsync(disk, label, area, apply: null) is { } chain
                    && !(newest[area / 2]?.Head.Generation >= chain.Head.Generation))
                {
                    newest[area / 2] = chain;
                }
            }
            catch (InvalidDataException)
            {
                malformed.Add(area / 2);
            }
        }

        // The other area's chain may be much older, and must not pass for the newest.
        malformed.ForEach(end => newest[end] = null);
        return newest;
    }

    /// <summary>Reads the chain in an area, and hands its changes to <paramref name="apply"/> in order.</summary>
    /// <exception cref="InvalidDataException">A record is sealed, and makes no sense.</exception>
    public static async Task<Chain?> ReadAsync(IDisk disk, LabelContents label, int area, Action<Change>? apply)
    {
        var offsetBytes = label.Disk.DirectoryOffsetBytes(area);
        var frames = new FrameReader(disk, offsetBytes + label.Disk.DirectoryAreaBytes);
        var (kind, salt) = (FrameKind.Checkpoint, Salt.Of(label.DiskId, offsetBytes));
        Head? head = null;
        while (await frames.ReadAsync(kind, offsetBytes, salt) is { } record)
        {
            head = Malformed.Guard(() => Decode(record.Body, label.DiskId, apply));

            (kind, salt, offsetBytes) = (FrameKind.Delta, record.Seal, offsetBytes + record.LengthBytes);
        }

        return head is null ? null : new Chain(area, head);
    }

    private static Head Decode(BinaryReader body, Guid disk, Action<Change>? apply)
    {
        var head = Head.Read(body);
        Malformed.Unless(head.Find(disk) is not null, "the list of disks");
        if (apply is not null)
        {
            foreach (var change in ChangeFormat.Read(body))
            {
                apply(change);
            }
        }

        return head;
    }
}
