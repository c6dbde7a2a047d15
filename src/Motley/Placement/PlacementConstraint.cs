using Motley.Membership;
using Motley.Metadata;

namespace Motley.Placement;

/// <summary>Where moving extents may go.</summary>
/// <param name="Scheme">For new groups, or null if there are to be none.</param>
/// <param name="Accepts">Whether a sound group of their volume will do.</param>
/// <param name="Room">The slabs that a disk may give to new groups.</param>
internal sealed record PlacementConstraint(Scheme? Scheme, Func<Group, bool> Accepts, Func<PoolDisk, int> Room)
{
    /// <summary>Which groups count as sound.</summary>
    public Func<Group, bool> IsSound { get; private init; } = Allocator.IsSound;

    /// <summary>The only groups to look at, or null for all of the volume's.</summary>
    public List<Group>? Targets { get; private init; }

    public static PlacementConstraint ForCompacting(Group source, List<Group> targets, Func<Group, bool> accepts) =>
        new(Scheme: null, accepts, _ => 0) { IsSound = target => target.IsAsSafeAs(source), Targets = targets };

    /// <summary>A staging group must be released while a disk is missing too, since its room may be what the repair needs.</summary>
    public static PlacementConstraint ForReleasing(Group stagingGroup) =>
        new(Scheme: null, _ => true, _ => 0) { IsSound = home => home.IsAsSafeAs(stagingGroup) };

    /// <summary>The group's disks may borrow a slab from their reserve, because each gets one back when it is empty.</summary>
    public static PlacementConstraint ForNarrowing(PoolMetadata metadata, Group group) => new(
        group.Volume.Scheme.Narrowed, _ => true, disk => metadata.SlabsAboveReserve(disk) + (group.MemberOn(disk) is null ? 0 : 1));
}
