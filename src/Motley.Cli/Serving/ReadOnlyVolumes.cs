using Motley.Metadata;

namespace Motley.Cli.Serving;

/// <summary>The volumes that NBD clients may not change. They go by name, so one that is deleted and made again still counts.</summary>
/// <param name="AreAll">Every volume, including those that are made later.</param>
/// <param name="Names">Those that were named.</param>
internal sealed record ReadOnlyVolumes(bool AreAll, IReadOnlyList<string> Names)
{
    public static readonly ReadOnlyVolumes None = new(AreAll: false, []);

    public bool Include(string volume) => AreAll || Names.Contains(volume);

    /// <summary>A mistyped name would leave the volume that was meant open to writes.</summary>
    public void RequireIn(Pool pool)
    {
        if (Names.Except(pool.Volumes.Select(volume => volume.Name)).FirstOrDefault() is { } unknown)
        {
            throw PoolMetadata.NoSuchVolume(pool.Name, unknown);
        }
    }
}
