using Motley.Format;

namespace Motley.Membership;

/// <summary>What the pool knew of one disk at some generation.</summary>
/// <param name="Index">The number by which groups name the disk.</param>
/// <param name="Id">The identity in its label.</param>
/// <param name="Geometry">A copy of the geometry in its label, for when the disk is away.</param>
internal sealed record DiskRecord(int Index, Guid Id, DiskGeometry Geometry)
{
    private const int LongestPath = 255;

    /// <summary>Where it was last seen.</summary>
    public string Path { get; init; } = "";

    /// <summary>The last generation that was sent to it, whether or not it arrived.</summary>
    public long SentGeneration { get; init; }

    /// <summary>The last generation that is known to have reached it and every other disk then in service.</summary>
    public long ConfirmedGeneration { get; init; }

    /// <summary>The epoch of the records in its log that have not been checkpointed. It has settled all earlier epochs.</summary>
    public long LogEpoch { get; init; }

    /// <summary>The pool was closed with this disk in service, so its log has no records of that epoch.</summary>
    public bool LogIsEmpty { get; init; }

    public long ChecksumErrors { get; init; }

    public long IoErrors { get; init; }

    public static DiskRecord Read(BinaryReader reader) => new(reader.ReadInt(), reader.ReadId(), DiskGeometry.Read(reader))
    {
        Path = reader.ReadString(),
        SentGeneration = reader.ReadLong(),
        ConfirmedGeneration = reader.ReadLong(),
        LogEpoch = reader.ReadLong(),
        ChecksumErrors = reader.ReadLong(),
        IoErrors = reader.ReadLong(),
        LogIsEmpty = reader.ReadBoolean(),
    };

    public void Write(BinaryWriter writer)
    {
        writer.WriteNumbers(Index);
        writer.WriteId(Id);
        Geometry.Write(writer);
        writer.Write(Path.Length > LongestPath ? "…" + Path[^(LongestPath - 1)..] : Path);
        writer.WriteNumbers(SentGeneration, ConfirmedGeneration, LogEpoch, ChecksumErrors, IoErrors);
        writer.Write(LogIsEmpty);
    }
}

/// <summary>The start of every directory record: its generation, and the state of every disk.</summary>
/// <param name="Generation">Counts the directory's commits.</param>
/// <param name="NextId">The next id for a volume or group. Ids are never used twice.</param>
/// <param name="Disks">All the pool's disks, at hand or not.</param>
internal sealed record Head(long Generation, long NextId, IReadOnlyList<DiskRecord> Disks)
{
    public long ConfirmedGeneration => Disks.Max(disk => disk.ConfirmedGeneration);

    /// <summary>
    /// Orders histories. Commits that a power cut left on only some disks can push a generation up without anything having
    /// come of them, so what was confirmed counts first.
    /// </summary>
    public (long Confirmed, long Generation) Rank => (ConfirmedGeneration, Generation);

    public static Head Read(BinaryReader reader) =>
        new(reader.ReadLong(), reader.ReadLong(), reader.ReadList(() => DiskRecord.Read(reader)));

    public DiskRecord? Find(Guid disk) => Disks.FirstOrDefault(record => record.Id == disk);

    public void Write(BinaryWriter writer)
    {
        writer.WriteNumbers(Generation, NextId);
        writer.WriteList(Disks, disk => disk.Write(writer));
    }
}
