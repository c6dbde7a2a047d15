using Motley.Engine;
using Motley.Format;
using Motley.Jobs.Repair;
using Motley.Jobs.Reshaping;
using Motley.Membership;
using Motley.Metadata;
using Motley.Models.Drives;
using Motley.Placement;
using Motley.Primitives;

namespace Motley.Simulation.Planning;

/// <summary>One job that a change would bring.</summary>
/// <param name="Kind">The job.</param>
/// <param name="MovedBytes">What it would write, redundancy included.</param>
/// <param name="Seconds">With no clients.</param>
/// <param name="Problem">Why it would be refused or stop short, or null.</param>
internal sealed record PlannedJob(JobKind Kind, long MovedBytes, double Seconds, string? Problem);

/// <summary>
/// Tries changes on a pool's metadata as it was read from the disks, with the engine's own moves. It alters the metadata's disks, which
/// must be no open pool's.
/// </summary>
internal sealed class WhatIf(PoolMetadata metadata)
{
    /// <summary>No hard disk serves this many random requests in a second.</summary>
    private const int LeastSsdIops = 2000;

    private readonly DiskContext _context = new EngineSettings().NewDiskContext();
    private readonly Dictionary<PoolDisk, DriveFigures> _drives =
        metadata.Disks.Zip(DriveFigures.Of([.. metadata.Disks.Select(Guess)])).ToDictionary();

    private PoolMetadata _clone = metadata.Clone();
    private DryRun? _dryRun;

    public List<PlannedJob> Jobs { get; } = [];

    public List<string> Notes { get; } = [];

    public IEnumerable<DriveFigures> Drives => _drives.Values.Distinct<DriveFigures>(ReferenceEqualityComparer.Instance);

    public PoolStatus Status => StatusReport.Of(_clone, problem: null, _context, jobScheduler: null);

    /// <exception cref="MotleyException">The pool would refuse one.</exception>
    public void Add(IReadOnlyList<DriveProfile> drives)
    {
        foreach (var drive in DriveFigures.Of(drives))
        {
            var disk = new BlankDisk($"new {drive.Profile.Name}", drive.SizeBytes);
            var geometry = DiskRules.Measure(_clone, disk, _clone.Disks, leaving: null);
            var record = new DiskRecord(_clone.Disks.Max(other => other.Index) + 1, default, geometry);
            _clone.AddDisk(new PoolDisk(record with { ProbedIops = (int)drive.ReadsPerSecond }, disk, _context));
            _drives[_clone.Disks[^1]] = drive;
            if (DiskRules.Shortfall(_clone, _clone.Disks[^1]) is { } shortfall)
            {
                Notes.Add($"The {disk.Path} {shortfall}.");
            }
        }
    }

    public void Fail(Guid disk) => _clone.Disks.First(other => other.Record.Id == disk).TakeOut("it is taken to have failed");

    /// <summary>Does nothing if no disk is out of service, behind or leaving.</summary>
    public Task RebuildAsync() => _clone.Groups.Values.All(Allocator.IsSound) ? Task.CompletedTask : RepairAsync(JobKind.Rebuild);

    public async Task RemoveAsync(Guid id)
    {
        // A rebuild lets go of a disk that was out of service.
        if (_clone.Disks.FirstOrDefault(other => other.Record.Id == id) is not { } disk)
        {
            return;
        }

        try
        {
            DiskRules.CheckRemoval(await new RepairInput(_clone, other => other == disk || !other.TakesData).WithRoomMadeAsync(), disk);
        }
        catch (MotleyException refusal)
        {
            Jobs.Add(new PlannedJob(JobKind.Remove, 0, 0, $"It would be refused{refusal.Message[refusal.Message.IndexOf(':')..]}"));
            return;
        }

        disk.Record = disk.Record with { IsLeaving = true };
        await RepairAsync(JobKind.Remove);
    }

    public Task BalanceAsync() => RehearseAsync(JobKind.Balance, async dryRun =>
    {
        if (_clone.Groups.Values.Any(group => !group.LaggingMembers.IsEmpty))
        {
            return "It would wait until every volume has all its redundancy again.";
        }

        if (_clone.Features.HasFlag(Features.SlabResize) && SlabResizePlan.For(_clone)?.Forecast(_context) is { } resized)
        {
            Notes.Add($"The balance would copy all the data to slabs of {Sizes.Describe(resized.Geometry.PayloadBytes)}.");
            dryRun.Traffic.CountRewrite(_clone.Groups.Values);
            resized.Disks.ToList().ForEach(disk => _drives[disk] = _drives[_clone.Disk(disk.Index)]);
            (_clone, _dryRun) = (resized, null);
            return null;
        }

        DiskGrowth.Find(_clone).ToList().ForEach(grown => _clone.Resize(grown.Key, grown.Value));
        return await dryRun.ReshapeAsync(JobKind.Balance) is [var left, ..]
            ? $"Part of volume '{left.Volume.Name}' would find no place. Add a disk, or shrink or delete a volume."
            : null;
    });

    private static DriveProfile Guess(PoolDisk disk) => disk.Iops >= LeastSsdIops
        ? PresentDayDrives.TypicalSsd(disk.SizeBytes, isNvme: false)
        : BuiltInDrives.OfSize(Math.Min(BuiltInDrives.MostBytes, disk.SizeBytes));

    private Task RepairAsync(JobKind kind) => RehearseAsync(kind, async dryRun =>
    {
        await dryRun.RepairAsync();
        var left = _clone.Groups.Values.Where(group => !Allocator.IsSound(group)).ToList();
        _clone.Disks.Where(disk => !disk.TakesData && _clone.UsedSlabs(disk) == 0).ToList().ForEach(_clone.RemoveDisk);
        var problems = left.GroupBy(group => group.Volume).Select(groups => groups.Any(group => group.Margin < 0)
            ? $"Volume '{groups.Key.Name}' would lose data, which nothing can rebuild."
            : $"The other disks have no place to protect all of volume '{groups.Key.Name}', which would need a new disk.");
        return left is [] ? null : string.Join(' ', problems);
    });

    private async Task RehearseAsync(JobKind kind, Func<DryRun, Task<string?>> work)
    {
        var traffic = (_dryRun ??= new DryRun(_clone)).Traffic;
        traffic.StartAfresh();
        var problem = await work(_dryRun);
        var limitedSeconds = metadata.JobState.LimitBytesPerSecond is > 0 and var limit ? traffic.WrittenBytes / limit : 0;
        var seconds = Math.Max(limitedSeconds, traffic.Seconds(_clone.Disks.Count, disk => _drives[disk].ForMoving));
        Jobs.Add(new PlannedJob(kind, (long)traffic.WrittenBytes, seconds, problem));
    }
}
