using Motley.Format;

namespace Motley.Membership;

/// <summary>The start of every metadata record: its generation, and the state of every disk.</summary>
/// <param name="Generation">Counts the metadata's commits.</param>
/// <param name="NextId">The next id for a volume or group. Ids are never used twice.</param>
/// <param name="Disks">All the pool's disks, at hand or not.</param>
internal sealed record MetadataHeader(long Generation, long NextId, IReadOnlyList<DiskRecord> Disks)
{
    /// <summary>Counts below this can be added up, and go on counting, without overflow.</summary>
    private const long LargestCount = 1L << 50;

    /// <summary>A group's id and the number of a row share 63 bits.</summary>
    private const long LargestId = 1L << 35;

    public JobState JobState { get; init; } = new();

    public long ConfirmedGeneration => Disks.Max(disk => disk.ConfirmedGeneration);

    /// <summary>
    /// Orders histories. Commits that a power cut left on only some disks can push a generation up without anything having
    /// come of them, so what was confirmed counts first.
    /// </summary>
    public (long Confirmed, long Generation) Rank => (ConfirmedGeneration, Generation);

    public static MetadataHeader Read(BinaryReader reader)
    {
        var header = new MetadataHeader(reader.ReadLong(), reader.ReadLong(), reader.ReadList(() => DiskRecord.Read(reader)))
        {
            JobState = JobState.Read(reader),
        };
        Malformed.Unless(
            header is
            {
                Generation: > 0 and < LargestCount, NextId: > 0 and < LargestId,
                Disks.Count: > 0 and <= 2 * PoolGeometry.MostDisks
            }
            && header.Disks.All(
                disk => disk.Index is >= 0 and <= ushort.MaxValue && Enum.IsDefined(disk.AdminState) && disk.Successor != disk.Index
                && (ulong)(disk.SentGeneration | disk.ConfirmedGeneration | disk.LogEpoch) < LargestCount
                && (ulong)(disk.ChecksumErrors | disk.IoErrors) < LargestCount)
            && header.Disks.DistinctBy(disk => disk.Index).DistinctBy(disk => disk.Id).Count() == header.Disks.Count
            && header.JobState.LimitBytesPerSecond >= 0,
            "the header of a metadata record");
        return header;
    }

    public DiskRecord? Find(Guid disk) => Disks.FirstOrDefault(record => record.Id == disk);

    public void Write(BinaryWriter writer)
    {
        writer.WriteNumbers(Generation, NextId);
        writer.WriteList(Disks, disk => disk.Write(writer));
        JobState.Write(writer);
    }
}
