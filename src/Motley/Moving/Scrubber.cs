using Motley.Commits;
using Motley.Directories;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>
/// Reads everything that the pool has written, checks it, and repairs it: labels, directories, every copy of the ledger, data and
/// redundancy. Groups go in the order of their ids, so one number tells where to go on after a restart.
/// </summary>
internal sealed class Scrubber(
    Store store, JobQueue jobs, Upkeep upkeep, IStepSource steps, Retrier retrier, Pace pace, MoveSettings settings)
{
    private PoolDirectory Directory => store.Directory;

    /// <summary>Runs as a job. A scrub that is under way, or paused, just goes on.</summary>
    public async Task BeginAsync()
    {
        var chores = Directory.Chores = Directory.Chores.Paused(JobKind.Scrub, false);
        pace.NoteNewChores();
        if (!chores.IsScrubbing)
        {
            Directory.Chores = chores with { ScrubNextGroup = 0, ScrubEndGroup = Directory.NextId, ErrorsBeforeScrub = Directory.Errors };
            store.Vitals.Logger.ScrubStarted();
            Directory.Disks.ToList().ForEach(disk => disk.BadSectors.EndHolds());
            await Directory.DisksInService.ToList().Select(CheckEndsAsync).AllAsync();
        }

        await store.DirectoryWriter.CommitAsync();
    }

    public async Task RunAsync()
    {
        var (next, end) = (Directory.Chores.ScrubNextGroup, Directory.Chores.ScrubEndGroup);
        var errands = Directory.Groups.Values.Where(group => group.Id < end && group.Margin >= 0).OrderBy(group => group.Id)
            .Select(group => new Errand(group) { IsCheck = true, Sources = group.MembersWhere(_ => true) - group.LaggingMembers })
            .ToLookup(errand => errand.Group.Id >= next);
        pace.DoneBytes = pace.TotalBytes = errands[false].Sum(steps.BytesOf);
        pace.NoteNewChores();

        SortedSet<long> left = [.. errands[true].Select(errand => errand.Group.Id)];
        await new Sweep(new Workshop(store, settings), steps, pace, Ended).RunAsync([.. errands[true]]);
        if (!pace.IsInterrupted)
        {
            await retrier.RunAsync();
            await jobs.RunAsync(EndAsync);
        }

        void Ended(Errand errand)
        {
            if (!(errand.HasFailed && (pace.IsInterrupted || store.Vitals.IsObstructed)) && left.Remove(errand.Group.Id)
                && Directory.Chores.ScrubEndGroup == end)
            {
                Directory.Chores = Directory.Chores with { ScrubNextGroup = left.Count > 0 ? left.Min : end };
                upkeep.Wake();
            }
        }
    }

    private async Task CheckEndsAsync(Member disk)
    {
        var (label, failures) = (Directory.LabelOf(disk), disk.FailedRequests);
        foreach (var part in (await label.FindDamageAsync(disk)).Where(part => part.IsLabel))
        {
            Blame(part.OffsetBytes);
        }

        await label.RestoreAsync(disk);
        foreach (var (end, chain) in (await Chain.FindAsync(disk, label.Contents!)).Take(Chain.EndsOf(disk)).Index())
        {
            if (chain?.Head.Generation != Directory.Generation)
            {
                Blame(disk.Geometry.DirectoryOffsetBytes(2 * end));
                store.DirectoryWriter.StartAfresh();
            }
        }

        void Blame(long offsetBytes) => new Place(disk, offsetBytes, IsStale: false).Blame(wasRead: disk.FailedRequests == failures);
    }

    private Task EndAsync()
    {
        var lost = Directory.Volumes.Values.Sum(volume => volume.LostBlocks.All.Count);
        store.Vitals.Logger.ScrubEnded(Math.Max(0, Directory.Errors - Directory.Chores.ErrorsBeforeScrub), lost);
        Directory.Chores = Directory.Chores with { ScrubNextGroup = 0, ScrubEndGroup = 0, LastScrubEnd = store.Vitals.Clock.GetUtcNow() };
        return store.DirectoryWriter.CommitAsync();
    }
}
