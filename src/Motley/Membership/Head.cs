using Motley.Format;

namespace Motley.Membership;

/// <summary>The start of every directory record: its generation, and the state of every disk.</summary>
/// <param name="Generation">Counts the directory's commits.</param>
/// <param name="NextId">The next id for a volume or group. Ids are never used twice.</param>
/// <param name="Disks">All the pool's disks, at hand or not.</param>
internal sealed record Head(long Generation, long NextId, IReadOnlyList<DiskRecord> Disks)
{
    /// <summary>Counts below this can be added up, and go on counting, without overflow.</summary>
    private const long LargestCount = 1L << 50;

    /// <summary>A group's id and the number of a row share 63 bits.</summary>
    private const long LargestId = 1L << 35;

    public Chores Chores { get; init; } = new();

    public long ConfirmedGeneration => Disks.Max(disk => disk.ConfirmedGeneration);

    /// <summary>
    /// Orders histories. Commits that a power cut left on only some disks can push a generation up without anything having
    /// come of them, so what was confirmed counts first.
    /// </summary>
    public (long Confirmed, long Generation) Rank => (ConfirmedGeneration, Generation);

    public static Head Read(BinaryReader reader)
    {
        var head = new Head(reader.ReadLong(), reader.ReadLong(), reader.ReadList(() => DiskRecord.Read(reader)))
        {
            Chores = Chores.Read(reader),
        };
        Malformed.Unless(
            head is { Generation: > 0 and < LargestCount, NextId: > 0 and < LargestId, Disks.Count: > 0 and <= 2 * PoolGeometry.MostDisks }
            && head.Disks.All(disk => disk.Index is >= 0 and <= ushort.MaxValue && Enum.IsDefined(disk.Fate) && disk.Successor != disk.Index
                && (ulong)(disk.SentGeneration | disk.ConfirmedGeneration | disk.LogEpoch) < LargestCount
                && (ulong)(disk.ChecksumErrors | disk.IoErrors) < LargestCount)
            && head.Disks.DistinctBy(disk => disk.Index).DistinctBy(disk => disk.Id).Count() == head.Disks.Count
            && head.Chores.LimitBytesPerSecond >= 0,
            "the head of a directory record");
        return head;
    }

    public DiskRecord? Find(Guid disk) => Disks.FirstOrDefault(record => record.Id == disk);

    public void Write(BinaryWriter writer)
    {
        writer.WriteNumbers(Generation, NextId);
        writer.WriteList(Disks, disk => disk.Write(writer));
        Chores.Write(writer);
    }
}
