using Motley.Format;

namespace Motley.Metadata;

/// <summary>The part of <see cref="ChangeFormat"/> that comes with <see cref="Features.Snapshots"/>.</summary>
internal static class SnapshotChangeFormat
{
    /// <summary>Null if the tag is not one of these.</summary>
    public static Change? Read(long tag, BinaryReader reader) => tag switch
    {
        23 => new Change.SetSnapshot(
            reader.ReadLong(), reader.ReadLong(), reader.ReadString(), reader.ReadId(), reader.ReadTime() ?? default, reader.ReadLong(),
            reader.ReadBoolean()),
        24 => new Change.DropSnapshot(reader.ReadLong(), reader.ReadLong()),
        25 => new Change.SetIndex(
            reader.ReadLong(), reader.ReadLong(), reader.ReadInt(), reader.ReadLong(), reader.ReadLong(), reader.ReadBoolean()),
        26 => new Change.SetOrigin(reader.ReadLong(), reader.ReadLong(), reader.ReadLong()),
        27 => new Change.SetRollback(reader.ReadLong(), reader.ReadLong(), reader.ReadLong(), reader.ReadLong()),
        28 => new Change.SetReceipt(reader.ReadLong(), reader.ReadId(), reader.ReadId(), reader.ReadLong(), reader.ReadBoolean()),
        29 => new Change.SetHidden(reader.ReadLong(), reader.ReadBoolean()),
        30 => new Change.SetSchedule(reader.ReadLong(), new(reader.ReadInt(), reader.ReadInt(), reader.ReadInt(), reader.ReadInt())),
        _ => null,
    };

    public static void Write(BinaryWriter writer, Change change)
    {
        switch (change)
        {
            case Change.SetSnapshot(var volume, var snapshot, var name, var identity, var time, var sizeBytes, var isScheduled):
                writer.WriteNumbers(23, volume, snapshot);
                writer.Write(name);
                writer.WriteId(identity);
                writer.WriteTime(time);
                writer.WriteNumbers(sizeBytes);
                writer.Write(isScheduled);
                break;
            case Change.DropSnapshot(var volume, var snapshot):
                writer.WriteNumbers(24, volume, snapshot);
                break;
            case Change.SetIndex(var volume, var store, var logPages, var root, var generation, var hasGarbage):
                writer.WriteNumbers(25, volume, store, logPages, root, generation);
                writer.Write(hasGarbage);
                break;
            case Change.SetOrigin(var volume, var originVolume, var snapshot):
                writer.WriteNumbers(26, volume, originVolume, snapshot);
                break;
            case Change.SetRollback(var volume, var id, var source, var cursor):
                writer.WriteNumbers(27, volume, id, source, cursor);
                break;
            case Change.SetReceipt(var volume, var identity, var basis, var offsetBytes, var isResumable):
                writer.WriteNumbers(28, volume);
                writer.WriteId(identity);
                writer.WriteId(basis);
                writer.WriteNumbers(offsetBytes);
                writer.Write(isResumable);
                break;
            case Change.SetHidden(var volume, var isHidden):
                writer.WriteNumbers(29, volume);
                writer.Write(isHidden);
                break;
            case Change.SetSchedule(var volume, var (hourly, daily, weekly, monthly)):
                writer.WriteNumbers(30, volume, hourly, daily, weekly, monthly);
                break;
            default:
                throw new InvalidOperationException($"{change} has no disk format.");
        }
    }
}
