using Motley.Directories;
using Motley.Membership;

namespace Motley.Placement;

/// <summary>Where moving extents may go.</summary>
/// <param name="Scheme">For new groups, or null if there are to be none.</param>
/// <param name="Accepts">Whether a sound group of their volume will do.</param>
/// <param name="Room">The slabs that a disk may give to new groups.</param>
internal sealed record Berth(Scheme? Scheme, Func<Group, bool> Accepts, Func<Member, int> Room)
{
    /// <summary>Which groups count as sound.</summary>
    public Func<Group, bool> IsSound { get; private init; } = Allocator.IsSound;

    /// <summary>The only groups to look at, or null for all of the volume's.</summary>
    public List<Group>? Targets { get; private init; }

    public static Berth ForCompacting(Group source, List<Group> targets, Func<Group, bool> accepts) =>
        new(Scheme: null, accepts, _ => 0) { IsSound = target => target.IsAsSafeAs(source), Targets = targets };

    /// <summary>A loan must come back while a disk is missing too, since its room may be what the repair needs.</summary>
    public static Berth ForRepaying(Group loan) => new(Scheme: null, _ => true, _ => 0) { IsSound = home => home.IsAsSafeAs(loan) };

    /// <summary>The group's disks may borrow a slab from their reserve, because each gets one back when it is empty.</summary>
    public static Berth ForNarrowing(PoolDirectory directory, Group group) => new(
        group.Volume.Scheme.Narrowed, _ => true, disk => directory.SlabsAboveReserve(disk) + (group.MemberOn(disk) is null ? 0 : 1));
}
