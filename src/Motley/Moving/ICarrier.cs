using Motley.Directories;
using Motley.Placement;

namespace Motley.Moving;

/// <summary>Makes the moves that a <see cref="Reshaping"/> chooses: on the disks, or in a <see cref="Rehearsal"/>.</summary>
internal interface ICarrier
{
    bool IsInterrupted { get; }

    /// <summary>Is told of the groups that are about to be emptied.</summary>
    void Expect(IEnumerable<Group> groups);

    /// <summary>Moves as many of a group's extents as it can, and returns how many.</summary>
    Task<int> EmptyAsync(Group group, Berth berth);

    /// <summary>Moves slabs, in about this order, and marks the errands that fail.</summary>
    Task DeliverAsync(List<Errand> errands);
}
