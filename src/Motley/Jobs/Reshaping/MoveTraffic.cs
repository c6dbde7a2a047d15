using Motley.Jobs.Copying;
using Motley.Membership;
using Motley.Metadata;

namespace Motley.Jobs.Reshaping;

/// <summary>Counts what the moves of a <see cref="DryRun"/> would read and write. Only what has been written is moved.</summary>
internal sealed class MoveTraffic(double payloadBytes)
{
    private readonly Dictionary<Group, double> _writtenShares = [];
    private readonly List<Dictionary<PoolDisk, (double Read, double Written)>> _phases = [];

    public double WrittenBytes { get; private set; }

    /// <summary>Within a phase all disks work at once, so the busiest decides. One that both reads and writes seeks for each run.</summary>
    /// <param name="disks">How many the pool has.</param>
    /// <param name="speedOf">A disk's rate in one long run, and the time that it takes to get to another.</param>
    public double Seconds(int disks, Func<PoolDisk, (double BytesPerSecond, double SeekSeconds)> speedOf)
    {
        return _phases.Sum(phase => phase.Select(disk => SecondsOf(disk.Value, speedOf(disk.Key))).Append(0).Max());

        double SecondsOf((double Read, double Written) bytes, (double Rate, double Seek) speed) =>
            (bytes.Read + bytes.Written) * ((1 / speed.Rate) + (bytes is ( > 0, > 0) ? speed.Seek / PipelineResources.RunBytes(disks) : 0));
    }

    /// <summary>For the next job in the same clone.</summary>
    public void StartAfresh()
    {
        _phases.Clear();
        WrittenBytes = 0;
    }

    public void CountTasks(List<GroupTask> tasks)
    {
        _phases.Add([]);
        foreach (var task in tasks)
        {
            Count(task.SourceDisks, WrittenShare(task.Group), isWrite: false);
            Count(task.TargetDisks, WrittenShare(task.Group), isWrite: true);
        }
    }

    /// <summary>Every group is read, and written again elsewhere on about the same disks.</summary>
    public void CountRewrite(IEnumerable<Group> groups)
    {
        _phases.Add([]);
        foreach (var group in groups)
        {
            Count(group.Slabs.Select(slab => slab.Disk), WrittenShare(group), isWrite: false);
            Count(group.Slabs.Select(slab => slab.Disk), WrittenShare(group), isWrite: true);
        }
    }

    /// <summary>Extents are read, and then written, a little at a time.</summary>
    public void CountCopy(Group source, IEnumerable<ExtentRun> places)
    {
        _phases.Add([]);
        Count(source.Slabs.Select(slab => slab.Disk), WrittenShare(source), isWrite: false);
        foreach (var (group, _, _, count) in places)
        {
            var share = WrittenShare(source) * source.Shape.Extents / source.UsedSlots.SetCount * count / group.Shape.Extents;
            _phases.Add([]);
            Count(group.Slabs.Select(slab => slab.Disk), share, isWrite: true);
            _writtenShares[group] = WrittenShare(group) + share;
        }
    }

    /// <summary>Free slots hold nothing, though their checksum pages may still be stored.</summary>
    private double WrittenShare(Group group) => Math.Min(
        (double)group.UsedSlots.SetCount / group.Shape.Extents,
        _writtenShares.GetValueOrDefault(group, (double)group.StoredPages.SetCount * group.Shape.RowsPerPage / group.Shape.Rows));

    private void Count(IEnumerable<PoolDisk> disks, double share, bool isWrite)
    {
        foreach (var disk in disks)
        {
            var ((read, written), bytes) = (_phases[^1].GetValueOrDefault(disk), share * payloadBytes);
            _phases[^1][disk] = isWrite ? (read, written + bytes) : (read + bytes, written);
            WrittenBytes += isWrite ? bytes : 0;
        }
    }
}
