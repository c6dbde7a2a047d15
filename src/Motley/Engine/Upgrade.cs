using Motley.Format;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Engine;

/// <summary>
/// Lets a pool use every feature of the format.
/// <code>
///   1. labels      every disk in service names the features, durably     -- older releases now refuse the pool
///   2. metadata   records them                                          -- they may now be used
/// </code>
/// Nothing is converted, so a cut may come anywhere. Opening takes the features that any disk at hand names, and relabels the others
/// before it writes anything else. A disk that was away is relabelled in the same way when it returns.
/// </summary>
internal static class Upgrade
{
    /// <summary>Runs on the commit queue.</summary>
    public static async Task RunAsync(PoolMetadata metadata, MetadataWriter metadataWriter, PoolRunState runState)
    {
        if (metadata.Features == FeatureNames.All)
        {
            return;
        }

        var names = FeatureNames.Of(FeatureNames.All);
        await metadata.DisksInService.ToList()
            .Select(disk => (metadata.LabelOf(disk) with { RequiredFeatures = names }).RestoreAsync(disk)).AllAsync();
        runState.ThrowIfHalted();

        metadata.Apply(new Change.SetFormat(FeatureNames.All, metadata.Geometry));
        runState.Logger.Upgraded();

        // A base record also stores the kept extents, which until now were only in memory.
        metadataWriter.StartAfresh();
        await metadataWriter.CommitAsync();
    }
}
