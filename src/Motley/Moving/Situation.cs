using Motley.Directories;
using Motley.Membership;
using Motley.Placement;

namespace Motley.Moving;

/// <summary>What the planner is to take as given. It may differ from the directory, to try a change before making it.</summary>
/// <param name="Directory">The groups, and the slabs in use.</param>
/// <param name="MustEmpty">Whether a disk's slabs should go elsewhere.</param>
internal sealed record Situation(PoolDirectory Directory, Func<Member, bool> MustEmpty)
{
    /// <summary>The disks that may get slabs, and how many each has above its reserve.</summary>
    public Dictionary<Member, int> Room { get; private init; } =
        Directory.DisksForData.Where(disk => !MustEmpty(disk)).ToDictionary(disk => disk, Directory.SlabsAboveReserve);

    public Dictionary<Member, Member> Successors { get; } = Directory.Disks.Where(disk => Directory.SuccessorOf(disk) is not null)
        .ToDictionary(disk => disk, disk => Directory.SuccessorOf(disk)!);

    public bool MayNarrow { get; init; } = true;

    /// <summary>Groups that are to be left as they are.</summary>
    public IReadOnlySet<Group> Skipped { get; init; } = new HashSet<Group>();

    /// <summary>This one, or if a repair would lack room in it, what it would be with the sparse groups compacted.</summary>
    public async Task<Situation> WithRoomMadeAsync()
    {
        var plan = new CompactionPlan(Directory, MustEmpty);
        if (plan.Merges is [] || new RepairPlan(this) is { Stuck: [], SlabsShortOfRoom: 0 })
        {
            return this;
        }

        var freed = plan.FreedSlabs;
        return this with
        {
            Directory = await Rehearsal.CompactedAsync(Directory, MustEmpty),
            Room = Room.ToDictionary(disk => disk.Key, disk => disk.Value + freed.GetValueOrDefault(disk.Key)),
        };
    }

    /// <summary>
    /// A disk may be lost while a move or a stream has borrowed from its reserve. A successor that is no smaller takes over the debt.
    /// </summary>
    public void PassOnDebt(Member old, Member successor)
    {
        if (successor.Geometry.SlabCount >= old.Geometry.SlabCount && Room.TryGetValue(successor, out var room))
        {
            Room[successor] = Math.Clamp(Directory.UsedSlabs(old), room, room + successor.Geometry.ReservedSlabs);
        }
    }
}
