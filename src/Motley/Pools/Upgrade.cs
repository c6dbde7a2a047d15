using Motley.Directories;
using Motley.Format;
using Motley.Runtime;

namespace Motley.Pools;

/// <summary>
/// Lets a pool use every feature of the format.
/// <code>
///   1. labels      every disk in service names the features, durably     -- older releases now refuse the pool
///   2. directory   records them                                          -- they may now be used
/// </code>
/// Nothing is converted, so a cut may come anywhere. Opening takes the features that any disk at hand names, and relabels the others
/// before it writes anything else. A disk that was away is relabelled in the same way when it returns.
/// </summary>
internal static class Upgrade
{
    /// <summary>Runs as a job.</summary>
    public static async Task RunAsync(Store store)
    {
        var directory = store.Directory;
        if (directory.Features == FeatureNames.All)
        {
            return;
        }

        var names = FeatureNames.Of(FeatureNames.All);
        await directory.DisksInService.ToList()
            .Select(disk => (directory.LabelOf(disk) with { RequiredFeatures = names }).RestoreAsync(disk)).AllAsync();
        store.Vitals.ThrowIfHalted();

        directory.Apply(new Change.SetFormat(FeatureNames.All, directory.Geometry));
        store.Vitals.Logger.Upgraded();

        // A checkpoint also stores the kept extents, which until now were only in memory.
        store.DirectoryWriter.StartAfresh();
        await store.DirectoryWriter.CommitAsync();
    }
}
