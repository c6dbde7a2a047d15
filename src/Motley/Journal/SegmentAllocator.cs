using System.Numerics;
using Motley.Commit;
using Motley.Format;
using Motley.Log;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Journal;

/// <summary>Opens, seals and retires the journal's segments in the metadata.</summary>
internal sealed class SegmentAllocator(
    Store store, CommitQueue commits, WriteAheadLog log, Checkpointer checkpointer, JournalIndex index, Func<Guid> newId)
{
    private PoolMetadata Metadata => store.Metadata;

    /// <summary>Whether a segment is on a disk that is away or leaving, or has fewer copies than it should and could.</summary>
    public bool IsImpaired(JournalSegment segment) =>
        !Array.TrueForAll(segment.Disks, static disk => disk.TakesData)
        || (segment.Volumes.Any(id => Metadata.Volumes[id].Scheme.FailuresTolerated >= segment.Disks.Length)
            && Metadata.DisksForData.Count() > segment.Disks.Length);

    /// <summary>Whether a segment would get so many copies.</summary>
    public bool HasDisksFor(int copies) => Metadata.DisksForData.Count() >= copies;

    /// <summary>Whether some volumes' entries may go to a segment as it is.</summary>
    public bool Takes(JournalSegment segment, List<VolumeJournal> journals) =>
        HasRoom(segment) && journals.TrueForAll(journal => journal.Shares is [.., var last] && last.Segment == segment);

    /// <summary>Returns a segment that takes some volumes' entries: the one given, or a new one, or null if there is no room.</summary>
    public async Task<JournalSegment?> OpenAsync(JournalSegment? segment, int copies, List<VolumeJournal> journals)
    {
        await commits.RunAsync(async () =>
        {
            // Replay goes by the order of the segments.
            if (segment is null || !HasRoom(segment) || journals.Exists(journal => journal.Shares.LastOrDefault()?.Segment.Id > segment.Id))
            {
                segment?.IsOpen = false;
                segment = await AddAsync(copies);
            }

            if (segment is not null)
            {
                var newcomers = journals.FindAll(journal => !journal.Volume.IsDropped && !segment.Volumes.Contains(journal.Volume.Id));
                foreach (var journal in newcomers)
                {
                    Metadata.Apply(segment.Describe() with { Volumes = [.. segment.Volumes, journal.Volume.Id] });
                    journal.Shares.Add(new SegmentShare(segment));
                }

                SealClosed();
                await store.MetadataWriter.CommitAsync();
            }
        });
        return segment;
    }

    /// <summary>Records where the segments end that take no more records. The next commit stores that.</summary>
    public void SealClosed()
    {
        foreach (var segment in Metadata.Segments.Where(IsClosed).Where(segment => segment is { SealedBlocks: null, IsIncomplete: false }))
        {
            Metadata.Apply(segment.Describe() with { SealedBlocks = segment.UsedBlocks });
        }
    }

    public bool CanRetire() =>
        index.Active.Exists(journal => SettledShares(journal).Any()) || Metadata.Segments.Exists(IsEmptyAndClosed);

    /// <summary>
    /// Takes volumes off the segments in which all their entries are settled, oldest first. Until that is durable a crash would bring the
    /// entries back, so only then do they leave the index and let other changes past.
    /// </summary>
    public Task RetireAsync() => commits.RunAsync(async () =>
    {
        var retired = index.Active.SelectMany(SettledShares, (journal, share) => (journal, share)).ToList();
        foreach (var (journal, share) in retired)
        {
            Metadata.Apply(share.Segment.Describe() with { Volumes = [.. share.Segment.Volumes.Except([journal.Volume.Id])] });
        }

        Metadata.Segments.FindAll(IsEmptyAndClosed).ForEach(segment => Metadata.Apply(new Change.DropSegment(segment.Id)));
        await store.MetadataWriter.CommitAsync();
        foreach (var (journal, share) in retired)
        {
            share.Entries.ForEach(journal.Remove);
            journal.Shares.Remove(share);
        }

        index.Review();
    });

    private static bool IsClosed(JournalSegment segment) => segment is { IsOpen: false, IsAppending: false };

    private static bool IsEmptyAndClosed(JournalSegment segment) => segment.Volumes is [] && IsClosed(segment);

    /// <summary>A share that has no entries can hide no older one, so it need not wait for its turn.</summary>
    private static IEnumerable<SegmentShare> SettledShares(VolumeJournal journal) => journal.IsIncomplete
        ? []
        : journal.Shares.TakeWhile(share => share.Unsettled == 0 && IsClosed(share.Segment))
            .Union(journal.Shares.Where(share => share.Entries is [] && IsClosed(share.Segment)));

    private static int FreeSlots(PoolDisk disk) => DiskGeometry.JournalSlots - BitOperations.PopCount((uint)disk.JournalSlots);

    private bool HasRoom(JournalSegment segment) => segment.IsOpen && segment.UsedBlocks + 2 <= segment.Blocks && !IsImpaired(segment);

    /// <summary>In different failure domains as far as can be, the fast ones first, and then those with most room.</summary>
    private List<PoolDisk> ChooseDisks(int copies)
    {
        var ranked = Metadata.DisksForData.Where(disk => FreeSlots(disk) > 0)
            .OrderBy(disk => (disk.IsHardDisk, disk.IsAvoided, -FreeSlots(disk), -disk.Geometry.JournalSlotBlocks)).ToList();
        var chosen = ranked.DistinctBy(disk => disk.Domain).Concat(ranked).Distinct().Take(copies).ToList();
        var domains = Math.Min(copies, Metadata.DisksForData.DistinctBy(disk => disk.Domain).Count());
        var isAllThereIs = chosen.Count == Math.Min(copies, Metadata.DisksForData.Count())
            && chosen.DistinctBy(disk => disk.Domain).Count() == domains;
        return isAllThereIs && Metadata.Segments.Count < JournalSegment.MostSegments ? chosen : [];
    }

    private async Task<JournalSegment?> AddAsync(int copies)
    {
        if (ChooseDisks(copies).Exists(log.ReachesJournalOf))
        {
            await checkpointer.RunAsync();
        }

        if (ChooseDisks(copies) is not [_, ..] disks)
        {
            return null;
        }

        Invariant.Holds(!disks.Exists(log.ReachesJournalOf), log.Rows);
        Metadata.Apply(new Change.SetSegment(
            Metadata.TakeId(), Salt.Of(newId(), 0),
            [.. disks.Select(disk => (disk.Index, BitOperations.TrailingZeroCount(~disk.JournalSlots)))], [], SealedBlocks: null));
        (Metadata.Segments[^1].IsOpen, Metadata.Segments[^1].StartTime) = (true, store.RunState.Clock.GetTimestamp());
        return Metadata.Segments[^1];
    }
}
