using Motley.Format;

namespace Motley.Membership;

/// <summary>The start of every directory record: its generation, and the state of every disk.</summary>
/// <param name="Generation">Counts the directory's commits.</param>
/// <param name="NextId">The next id for a volume or group. Ids are never used twice.</param>
/// <param name="Disks">All the pool's disks, at hand or not.</param>
internal sealed record Head(long Generation, long NextId, IReadOnlyList<DiskRecord> Disks)
{
    public Chores Chores { get; init; } = new();

    public long ConfirmedGeneration => Disks.Max(disk => disk.ConfirmedGeneration);

    /// <summary>
    /// Orders histories. Commits that a power cut left on only some disks can push a generation up without anything having
    /// come of them, so what was confirmed counts first.
    /// </summary>
    public (long Confirmed, long Generation) Rank => (ConfirmedGeneration, Generation);

    public static Head Read(BinaryReader reader) =>
        new(reader.ReadLong(), reader.ReadLong(), reader.ReadList(() => DiskRecord.Read(reader))) { Chores = Chores.Read(reader) };

    public DiskRecord? Find(Guid disk) => Disks.FirstOrDefault(record => record.Id == disk);

    public void Write(BinaryWriter writer)
    {
        writer.WriteNumbers(Generation, NextId);
        writer.WriteList(Disks, disk => disk.Write(writer));
        Chores.Write(writer);
    }
}
