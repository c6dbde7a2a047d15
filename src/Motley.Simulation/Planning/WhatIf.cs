using Motley.Directories;
using Motley.Format;
using Motley.Membership;
using Motley.Models.Drives;
using Motley.Moving;
using Motley.Placement;
using Motley.Pools;

namespace Motley.Simulation.Planning;

/// <summary>One job that a change would bring.</summary>
/// <param name="Kind">The job.</param>
/// <param name="MovedBytes">What it would write, redundancy included.</param>
/// <param name="Seconds">With no clients.</param>
/// <param name="Problem">Why it would be refused or stop short, or null.</param>
internal sealed record PlannedJob(JobKind Kind, long MovedBytes, double Seconds, string? Problem);

/// <summary>
/// Tries changes on a pool's directory as it was read from the disks, with the engine's own moves. It alters the directory's disks, which
/// must be no open pool's.
/// </summary>
internal sealed class WhatIf(PoolDirectory directory)
{
    /// <summary>No hard disk serves this many random requests in a second.</summary>
    private const int LeastSsdIops = 2000;

    private readonly Vitals _vitals = new EngineSettings().NewVitals();
    private readonly Dictionary<Member, DriveFigures> _drives =
        directory.Disks.Zip(DriveFigures.Of([.. directory.Disks.Select(Guess)])).ToDictionary();

    private PoolDirectory _sketch = directory.Sketch();
    private Rehearsal? _rehearsal;

    public List<PlannedJob> Jobs { get; } = [];

    public List<string> Notes { get; } = [];

    public IEnumerable<DriveFigures> Drives => _drives.Values.Distinct<DriveFigures>(ReferenceEqualityComparer.Instance);

    public PoolStatus Status => StatusReport.Of(_sketch, problem: null, _vitals, mover: null);

    /// <exception cref="MotleyException">The pool would refuse one.</exception>
    public void Add(IReadOnlyList<DriveProfile> drives)
    {
        foreach (var drive in DriveFigures.Of(drives))
        {
            var disk = new BlankDisk($"new {drive.Profile.Name}", drive.SizeBytes);
            var geometry = DiskRules.Measure(_sketch, disk, _sketch.Disks, leaving: null);
            var record = new DiskRecord(_sketch.Disks.Max(other => other.Index) + 1, default, geometry);
            _sketch.AddDisk(new Member(record with { ProbedIops = (int)drive.ReadsPerSecond }, disk, _vitals));
            _drives[_sketch.Disks[^1]] = drive;
            Notes.AddRange(DiskRules.Shortfall(_sketch, _sketch.Disks[^1]) is { } shortfall ? [$"The {disk.Path} {shortfall}."] : []);
        }
    }

    public void Fail(Guid disk) => _sketch.Disks.First(other => other.Record.Id == disk).TakeOut("it is taken to have failed");

    /// <summary>Does nothing if no disk is out of service, behind or leaving.</summary>
    public Task RebuildAsync() => _sketch.Groups.Values.All(Allocator.IsSound) ? Task.CompletedTask : RepairAsync(JobKind.Rebuild);

    public async Task RemoveAsync(Guid id)
    {
        // A rebuild lets go of a disk that was out of service.
        if (_sketch.Disks.FirstOrDefault(other => other.Record.Id == id) is not { } disk)
        {
            return;
        }

        try
        {
            DiskRules.CheckRemoval(await new Situation(_sketch, other => other == disk || !other.TakesData).WithRoomMadeAsync(), disk);
        }
        catch (MotleyException refusal)
        {
            Jobs.Add(new PlannedJob(JobKind.Remove, 0, 0, $"It would be refused{refusal.Message[refusal.Message.IndexOf(':')..]}"));
            return;
        }

        disk.Record = disk.Record with { IsLeaving = true };
        await RepairAsync(JobKind.Remove);
    }

    public Task BalanceAsync() => RehearseAsync(JobKind.Balance, async rehearsal =>
    {
        if (_sketch.Groups.Values.Any(group => !group.LaggingMembers.IsEmpty))
        {
            return "It would wait until every volume has all its redundancy again.";
        }

        if (_sketch.Features.HasFlag(Features.SlabResize) && SlabResizePlan.For(_sketch)?.Forecast(_vitals) is { } resized)
        {
            Notes.Add($"The balance would copy all the data to slabs of {Sizes.Describe(resized.Geometry.PayloadBytes)}.");
            rehearsal.Traffic.CountRewrite(_sketch.Groups.Values);
            resized.Disks.ToList().ForEach(disk => _drives[disk] = _drives[_sketch.Disk(disk.Index)]);
            (_sketch, _rehearsal) = (resized, null);
            return null;
        }

        DiskGrowth.Find(_sketch).ToList().ForEach(grown => _sketch.Resize(grown.Key, grown.Value));
        return await rehearsal.ReshapeAsync(JobKind.Balance) is [var left, ..]
            ? $"Part of volume '{left.Volume.Name}' would find no place. Add a disk, or shrink or delete a volume."
            : null;
    });

    private static DriveProfile Guess(Member disk) => disk.Iops >= LeastSsdIops
        ? PresentDayDrives.TypicalSsd(disk.SizeBytes, isNvme: false)
        : BuiltInDrives.OfSize(Math.Min(BuiltInDrives.MostBytes, disk.SizeBytes));

    private Task RepairAsync(JobKind kind) => RehearseAsync(kind, async rehearsal =>
    {
        await rehearsal.RepairAsync();
        var left = _sketch.Groups.Values.Where(group => !Allocator.IsSound(group)).ToList();
        _sketch.Disks.Where(disk => !disk.TakesData && _sketch.UsedSlabs(disk) == 0).ToList().ForEach(_sketch.RemoveDisk);
        var problems = left.GroupBy(group => group.Volume).Select(groups => groups.Any(group => group.Margin < 0)
            ? $"Volume '{groups.Key.Name}' would lose data, which nothing can rebuild."
            : $"The other disks have no place to protect all of volume '{groups.Key.Name}', which would need a new disk.");
        return left is [] ? null : string.Join(' ', problems);
    });

    private async Task RehearseAsync(JobKind kind, Func<Rehearsal, Task<string?>> work)
    {
        var traffic = (_rehearsal ??= new Rehearsal(_sketch)).Traffic;
        traffic.StartAfresh();
        var problem = await work(_rehearsal);
        var limitedSeconds = directory.Chores.LimitBytesPerSecond is > 0 and var limit ? traffic.WrittenBytes / limit : 0;
        var seconds = Math.Max(limitedSeconds, traffic.Seconds(_sketch.Disks.Count, disk => _drives[disk].ForMoving));
        Jobs.Add(new PlannedJob(kind, (long)traffic.WrittenBytes, seconds, problem));
    }
}
