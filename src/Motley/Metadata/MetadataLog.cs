using Motley.Devices;
using Motley.Format;
using Motley.Membership;

namespace Motley.Metadata;

/// <summary>
/// One copy of the metadata, as read from one area of a disk: a base record and the deltas after it.
/// <code>
///   | base record | delta | delta | ...        each record: header, then changes
/// </code>
/// A delta is salted with the seal of the record before it, so the metadata log ends at the first one that is torn or left over from
/// earlier use. Each end of a disk has two areas, and a new base record goes to the one that is not in use.
/// </summary>
/// <param name="Area">Which of the disk's four areas it is in.</param>
/// <param name="Header">The header of its last record.</param>
internal sealed record MetadataLog(int Area, MetadataHeader Header)
{
    public const int Ends = 2;

    /// <summary>At how many ends, from its start on, a disk keeps one.</summary>
    public static int EndsOf(PoolDisk disk) => disk.Geometry.MetadataAreaBytes == 0 ? 0 : disk.IsShortened ? 1 : Ends;

    /// <summary>The newest metadata log at each end of a disk; null where neither area holds one.</summary>
    public static async Task<MetadataLog?[]> FindAsync(IDisk disk, LabelContents label)
    {
        var newest = new MetadataLog?[Ends];
        List<int> malformed = [];
        for (var area = 0; area < 2 * Ends; area++)
        {
            try
            {
                if (await ReadAsync(disk, label, area, apply: null) is { } metadataLog
                    && !(newest[area / 2]?.Header.Generation >= metadataLog.Header.Generation))
                {
                    newest[area / 2] = metadataLog;
                }
            }
            catch (InvalidDataException)
            {
                malformed.Add(area / 2);
            }
        }

        // The other area's metadata log may be much older, and must not pass for the newest.
        malformed.ForEach(end => newest[end] = null);
        return newest;
    }

    /// <summary>Reads the metadata log in an area, and hands its changes to <paramref name="apply"/> in order.</summary>
    /// <exception cref="InvalidDataException">A record is sealed, and makes no sense.</exception>
    public static async Task<MetadataLog?> ReadAsync(IDisk disk, LabelContents label, int area, Action<Change>? apply)
    {
        var offsetBytes = label.Disk.MetadataOffsetBytes(area);
        var frames = new FrameReader(disk, offsetBytes + label.Disk.MetadataAreaBytes);
        var (kind, salt) = (FrameKind.Base, Salt.Of(label.DiskId, offsetBytes));
        MetadataHeader? header = null;
        while (await frames.ReadAsync(kind, offsetBytes, salt) is { } record)
        {
            header = Malformed.Guard(() => Decode(record.Body, label.DiskId, apply));

            (kind, salt, offsetBytes) = (FrameKind.Delta, record.Seal, offsetBytes + record.LengthBytes);
        }

        return header is null ? null : new MetadataLog(area, header);
    }

    private static MetadataHeader Decode(BinaryReader body, Guid disk, Action<Change>? apply)
    {
        var header = MetadataHeader.Read(body);
        Malformed.Unless(header.Find(disk) is not null, "the list of disks");
        if (apply is not null)
        {
            foreach (var change in ChangeFormat.Read(body))
            {
                apply(change);
            }
        }

        return header;
    }
}
