using Motley.Jobs.Copying;
using Motley.Metadata;
using Motley.Placement;

namespace Motley.Jobs.Reshaping;

/// <summary>Makes the moves that a <see cref="ReshapePlanner"/> chooses: on the disks, or in a <see cref="DryRun"/>.</summary>
internal interface IMoveExecutor
{
    bool IsInterrupted { get; }

    /// <summary>Is told of the groups that are about to be emptied.</summary>
    void Expect(IEnumerable<Group> groups);

    /// <summary>Moves as many of a group's extents as it can, and returns how many.</summary>
    Task<int> EmptyAsync(Group group, PlacementConstraint constraint);

    /// <summary>Moves slabs, in about this order, and marks the tasks that fail.</summary>
    Task RunTasksAsync(List<GroupTask> tasks);
}
