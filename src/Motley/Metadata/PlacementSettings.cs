using Motley.Format;

namespace Motley.Metadata;

/// <summary>For comparing with the papers. Real pools keep the defaults.</summary>
internal sealed record PlacementSettings
{
    /// <summary>For volumes with an expected load.</summary>
    public Strategy Strategy { get; init; }

    /// <summary>A pool whose disks have room for more slabs than this gets larger ones.</summary>
    public int MostSlabs { get; init; } = PoolGeometry.MostSlabs;

    /// <summary>The length of the pattern in which AdaptRaid0 spreads a stripe.</summary>
    public int LinesInPattern { get; init; } = 10;
}
