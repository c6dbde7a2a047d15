using Motley.Jobs.Reshaping;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;

namespace Motley.Jobs.Repair;

/// <summary>What the planner is to take as given. It may differ from the metadata, to try a change before making it.</summary>
/// <param name="Metadata">The groups, and the slabs in use.</param>
/// <param name="MustEmpty">Whether a disk's slabs should go elsewhere.</param>
internal sealed record RepairInput(PoolMetadata Metadata, Func<PoolDisk, bool> MustEmpty)
{
    /// <summary>The disks that may get slabs, and how many each has above its reserve.</summary>
    public Dictionary<PoolDisk, int> Room { get; private init; } =
        Metadata.DisksForData.Where(disk => !MustEmpty(disk)).ToDictionary(disk => disk, Metadata.SlabsAboveReserve);

    public Dictionary<PoolDisk, PoolDisk> Successors { get; } = Metadata.Disks.Where(disk => Metadata.SuccessorOf(disk) is not null)
        .ToDictionary(disk => disk, disk => Metadata.SuccessorOf(disk)!);

    public bool MayNarrow { get; init; } = true;

    /// <summary>Groups that are to be left as they are.</summary>
    public IReadOnlySet<Group> Skipped { get; init; } = new HashSet<Group>();

    /// <summary>This one, or if a repair would lack room in it, what it would be with the sparse groups compacted.</summary>
    public async Task<RepairInput> WithRoomMadeAsync()
    {
        var plan = new CompactionPlan(Metadata, MustEmpty);
        if (plan.Merges is [] || new RepairPlan(this) is { Stuck: [], SlabsShortOfRoom: 0 })
        {
            return this;
        }

        var freed = plan.FreedSlabs;
        return this with
        {
            Metadata = await DryRun.CompactedAsync(Metadata, MustEmpty),
            Room = Room.ToDictionary(disk => disk.Key, disk => disk.Value + freed.GetValueOrDefault(disk.Key)),
        };
    }

    /// <summary>
    /// A disk may be lost while a move or a stream has borrowed from its reserve. A successor that is no smaller takes over the debt.
    /// </summary>
    public void PassOnDebt(PoolDisk old, PoolDisk successor)
    {
        if (successor.Geometry.SlabCount >= old.Geometry.SlabCount && Room.TryGetValue(successor, out var room))
        {
            Room[successor] = Math.Clamp(Metadata.UsedSlabs(old), room, room + successor.Geometry.ReservedSlabs);
        }
    }
}
