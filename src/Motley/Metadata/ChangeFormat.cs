using Motley.Format;
using Motley.Layouts;
using Motley.Membership.Replicas;

namespace Motley.Metadata;

/// <summary>Changes as they are on the disks: a tag and its fields, again and again, and then tag 0.</summary>
internal static class ChangeFormat
{
    public static void Write(BinaryWriter writer, IEnumerable<Change> changes)
    {
        foreach (var change in changes)
        {
            Write(writer, change);
        }

        writer.WriteNumbers(0);
    }

    public static IEnumerable<Change> Read(BinaryReader reader)
    {
        while (reader.ReadLong() is not 0 and var tag)
        {
            yield return tag switch
            {
                1 => new Change.AddVolume(
                    reader.ReadLong(), reader.ReadString(), ReadScheme(reader), reader.ReadBoolean(), (Pattern)reader.ReadInt()),
                2 => new Change.SetSize(reader.ReadLong(), reader.ReadLong()),
                3 => new Change.DropVolume(reader.ReadLong()),
                4 => ReadGroup(reader),
                5 => new Change.MapExtents(reader.ReadLong(), reader.ReadInt(), reader.ReadInt(), reader.ReadInt()),
                6 => new Change.UnmapExtents(reader.ReadLong(), reader.ReadInt(), reader.ReadInt()),
                7 => new Change.SetStale(reader.ReadLong(), new MemberSet((ulong)reader.ReadLong()), reader.ReadLong()),
                8 => new Change.SetStoredPages(reader.ReadLong(), reader.ReadInt(), reader.ReadInt(), reader.ReadBoolean()),
                9 => new Change.LoadStoredPages(reader.ReadLong(), reader.ReadList(reader.ReadUInt64)),
                10 => new Change.ReplaceSlab(reader.ReadLong(), reader.ReadInt(), reader.ReadInt(), reader.ReadInt(), ReadTracks(reader)),
                11 => new Change.SwapExtents(reader.ReadLong(), reader.ReadInt(), reader.ReadInt()),
                12 => new Change.SetLostBlocks(reader.ReadLong(), reader.ReadList(() => (reader.ReadLong(), reader.ReadLong()))),
                13 => new Change.AddEvent(new PoolEvent { Time = reader.ReadTime() ?? default, Text = reader.ReadString() }),
                14 => new Change.SetScheme(reader.ReadLong(), ReadScheme(reader), reader.ReadBoolean()),
                15 => new Change.SetDemand(reader.ReadLong(), new(reader.ReadLong() / 1e6, reader.ReadLong() / 1e6)),
                16 => new Change.SetStaging(reader.ReadLong(), reader.ReadBoolean()),
                17 => new Change.SetFormat(ReadFeatures(reader), PoolGeometry.Read(reader)),
                18 => ReadKept(reader),
                19 => new Change.KeepFormerSlab(
                    reader.ReadLong(), reader.ReadInt(), reader.ReadInt(), reader.ReadInt(), ReadTracks(reader)),
                20 => new Change.ReleaseFormerSlabs(reader.ReadLong()),
                21 => new Change.SetSegment(
                    reader.ReadLong(), reader.ReadUInt64(), reader.ReadList(() => (reader.ReadInt(), reader.ReadInt())),
                    reader.ReadList(reader.ReadLong), reader.ReadInt() is > 0 and var end ? end - 1 : null),
                22 => new Change.DropSegment(reader.ReadLong()),
                _ => SnapshotChangeFormat.Read(tag, reader) ?? throw Unknown($"a change of kind {tag}"),
            };
        }
    }

    private static void Write(BinaryWriter writer, Change change)
    {
        switch (change)
        {
            case Change.AddVolume(var volume, var name, var scheme, var isThin, var pattern):
                writer.WriteNumbers(1, volume);
                writer.Write(name);
                writer.Write(scheme.ToString());
                writer.Write(isThin);
                writer.WriteNumbers((int)pattern);
                break;
            case Change.SetSize(var volume, var sizeBytes):
                writer.WriteNumbers(2, volume, sizeBytes);
                break;
            case Change.DropVolume(var volume):
                writer.WriteNumbers(3, volume);
                break;
            case Change.AddGroup(var group, var volume, var layout, var slabs):
                writer.WriteNumbers(4, group, volume);
                writer.WriteNumbers(NumbersOf(layout));
                writer.WriteList(slabs, slab => writer.WriteNumbers(
                    [slab.Disk, slab.Slab, .. layout.RotationalCopies > 1 ? NumbersOf(slab.Tracks) : []]));
                break;
            case Change.MapExtents(var group, var firstExtent, var firstSlot, var count):
                writer.WriteNumbers(5, group, firstExtent, firstSlot, count);
                break;
            case Change.UnmapExtents(var volume, var firstExtent, var endExtent):
                writer.WriteNumbers(6, volume, firstExtent, endExtent);
                break;
            case Change.SetStale(var group, var members, var since):
                writer.WriteNumbers(7, group, (long)members.Bits, since);
                break;
            case Change.SetStoredPages(var group, var firstPage, var count, var areStored):
                writer.WriteNumbers(8, group, firstPage, count);
                writer.Write(areStored);
                break;
            case Change.LoadStoredPages(var group, var words):
                writer.WriteNumbers(9, group);
                writer.WriteList(words, writer.Write);
                break;
            case Change.ReplaceSlab(var group, var member, var disk, var slab, var tracks):
                writer.WriteNumbers([10, group, member, disk, slab, .. NumbersOf(tracks)]);
                break;
            case Change.SwapExtents(var volume, var extent, var other):
                writer.WriteNumbers(11, volume, extent, other);
                break;
            case Change.SetLostBlocks(var volume, var ranges):
                writer.WriteNumbers(12, volume);
                writer.WriteList(ranges, range => writer.WriteNumbers(range.First, range.End));
                break;
            case Change.AddEvent(var happening):
                writer.WriteNumbers(13);
                writer.WriteTime(happening.Time);
                writer.Write(happening.Text);
                break;
            case Change.SetScheme(var volume, var scheme, var isConverting):
                writer.WriteNumbers(14, volume);
                writer.Write(scheme.ToString());
                writer.Write(isConverting);
                break;
            case Change.SetDemand(var volume, var (reads, writes)):
                writer.WriteNumbers(15, volume, (long)(reads * 1e6), (long)(writes * 1e6));
                break;
            case Change.SetStaging(var group, var isStaging):
                writer.WriteNumbers(16, group);
                writer.Write(isStaging);
                break;
            case Change.SetFormat(var features, var geometry):
                writer.WriteNumbers(17);
                writer.WriteList(FeatureNames.Of(features), writer.Write);
                geometry.Write(writer);
                break;
            case Change.KeepExtents(var group, var firstExtent, var firstSlot, var count, var areKept):
                writer.WriteNumbers(18, group, firstExtent, firstSlot, (2 * count) + (areKept ? 1 : 0));
                break;
            case Change.KeepFormerSlab(var group, var member, var disk, var slab, var tracks):
                writer.WriteNumbers([19, group, member, disk, slab, .. NumbersOf(tracks)]);
                break;
            case Change.ReleaseFormerSlabs(var group):
                writer.WriteNumbers(20, group);
                break;
            case Change.SetSegment(var segment, var salt, var copies, var volumes, var sealedBlocks):
                writer.WriteNumbers(21, segment);
                writer.Write(salt);
                writer.WriteList(copies, copy => writer.WriteNumbers(copy.Disk, copy.Slot));
                writer.WriteList(volumes, volume => writer.WriteNumbers(volume));
                writer.WriteNumbers(sealedBlocks + 1 ?? 0);
                break;
            case Change.DropSegment(var segment):
                writer.WriteNumbers(22, segment);
                break;
            default:
                SnapshotChangeFormat.Write(writer, change);
                break;
        }
    }

    private static Change.AddGroup ReadGroup(BinaryReader reader)
    {
        var (group, volume, layout) = (reader.ReadLong(), reader.ReadLong(), ReadLayout(reader));
        var slabs = reader.ReadList(() => (reader.ReadInt(), reader.ReadInt(), layout.RotationalCopies > 1 ? ReadTracks(reader) : default));
        return new Change.AddGroup(group, volume, layout, slabs);
    }

    /// <summary>The flag shares a byte with the count, so that a single extent takes no more room than with tag 5.</summary>
    private static Change.KeepExtents ReadKept(BinaryReader reader)
    {
        var (group, firstExtent, firstSlot, countAndFlag) = (reader.ReadLong(), reader.ReadInt(), reader.ReadInt(), reader.ReadInt());
        return new Change.KeepExtents(group, firstExtent, firstSlot, countAndFlag / 2, AreKept: countAndFlag % 2 == 1);
    }

    private static Features ReadFeatures(BinaryReader reader)
    {
        var names = reader.ReadList(reader.ReadString);
        return FeatureNames.Unknown(names) is [var name, ..] ? throw Unknown($"the feature '{name}'") : FeatureNames.Parse(names);
    }

    private static long[] NumbersOf(Tracks tracks) => [tracks.FirstBlock, tracks.TrackSectors, tracks.ShiftSectors];

    private static Tracks ReadTracks(BinaryReader reader) => new(reader.ReadInt(), reader.ReadInt(), reader.ReadInt());

    private static Scheme ReadScheme(BinaryReader reader) =>
        reader.ReadString() is var name && Scheme.TryParse(name, out var scheme) ? scheme : throw Unknown($"the scheme '{name}'");

    /// <summary>A layout's kind, and then its size.</summary>
    private static long[] NumbersOf(Layout layout) => layout switch
    {
        ReedSolomonLayout => [layout.IsUnstriped ? 2 : 1, layout.DataCells, layout.Tolerance],
        EvenOddLayout => [3, layout.Width],
        Rm2Layout rm2 => [4, rm2.Width, rm2.Height],
        OsmLayout => [5, layout.Width],
        SrLayout sr => [6, sr.Ways, sr.RotationalCopies, sr.Mirrors],
        _ => throw new InvalidOperationException($"{layout} has no disk format."),
    };

    private static Layout ReadLayout(BinaryReader reader) => reader.ReadLong() switch
    {
        (1 or 2) and var kind => ReedSolomonLayout.Of(ReadSize(reader, 1), ReadSize(reader, 0, 4), isUnstriped: kind == 2),
        3 => EvenOddLayout.Of(ReadSize(reader, 3)),
        4 => Rm2Layout.Of(ReadSize(reader, 4), ReadSize(reader, 2)),
        5 => OsmLayout.Of(ReadSize(reader, 2)),
        6 => SrLayout.Of(ReadSize(reader, 1), ReadSize(reader, 1, 6), ReadSize(reader, 1, 4)),
        var kind => throw Unknown($"a layout of kind {kind}"),
    };

    private static int ReadSize(BinaryReader reader, int least, int most = Layout.MostMembers)
    {
        var size = reader.ReadInt();
        Malformed.Unless(size >= least && size <= most, "a layout");
        return size;
    }

    private static MotleyException Unknown(string what) => new(
        MotleyError.NewerFormat,
        $"The pool's metadata holds {what}, which this Motley does not know. Nothing was changed. Open it with a newer Motley.");
}
