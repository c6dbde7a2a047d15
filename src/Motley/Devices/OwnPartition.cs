namespace Motley.Devices;

/// <summary>The one partition by which other programs see that a disk is Motley's.</summary>
internal static class OwnPartition
{
    /// <summary>It covers all but so many bytes at each end.</summary>
    public const int MarginBytes = 256 << 10;

    public static readonly Guid Type = new("6d6f746c-6579-4a3d-9c1b-5f0e7a2d8b41");
}
