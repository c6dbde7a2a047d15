using Motley.Membership;
using Motley.Metadata;

namespace Motley.Placement;

/// <summary>
/// Carries out <see cref="CompactionPlan"/>s for one job or request. It always ends: it empties no group that is younger than itself, and
/// passes over one that it could not empty.
/// </summary>
/// <param name="metadata">The pool, or a clone of it.</param>
/// <param name="empty">Moves as many of a group's extents as it can.</param>
internal sealed class Compaction(PoolMetadata metadata, Func<Group, PlacementConstraint, Task> empty)
{
    /// <summary>A job that lacks room looks again after this share of a plan, since looking takes a pass over every group.</summary>
    private const int Rounds = 16;

    private readonly long _endId = metadata.NextId;

    /// <summary>Groups with extents that could not be moved.</summary>
    public HashSet<Group> Failed { get; init; } = [];

    /// <inheritdoc cref="CompactionPlan(PoolMetadata, Func{PoolDisk, bool}, Func{Group, bool})"/>
    public List<Merge> Plan(Func<PoolDisk, bool>? mustEmpty = null, Func<Group, bool>? takesPart = null) =>
        new CompactionPlan(metadata, mustEmpty, group => !Failed.Contains(group) && takesPart?.Invoke(group) != false).Merges
            .FindAll(merge => merge.Source.Id < _endId);

    /// <summary>The first part of a plan, with at least so many merges if it has them.</summary>
    public List<Merge> PlanRound(int least, Func<PoolDisk, bool>? mustEmpty = null) =>
        Plan(mustEmpty) is var merges ? [.. merges.Take(Math.Max(least, merges.Count / Rounds))] : [];

    /// <summary>Returns false if a new plan would get no further.</summary>
    public async Task<bool> TryRunAsync(IEnumerable<Merge> merges)
    {
        var hasAdvanced = false;
        foreach (var merge in merges)
        {
            hasAdvanced |= await TryRunAsync(merge);
        }

        return hasAdvanced;
    }

    public async Task<bool> TryRunAsync(Merge merge)
    {
        // A thin volume may have taken the slots since the plan was made, or may take them meanwhile.
        var (source, allocator) = (merge.Source, new Allocator(metadata));
        if (!source.IsDropped && allocator.HasRoomFor(source, merge.Constraint))
        {
            using var mark = new EmptyingMark([source], isCompacting: true);
            await empty(source, merge.Constraint);
            return source.IsDropped || !allocator.HasRoomFor(source, merge.Constraint) || Failed.Add(source);
        }

        return source.IsDropped;
    }
}
