using System.Collections.Concurrent;

namespace Motley.Models.Drives;

/// <summary>The drives that can be asked for by name, or by size alone.</summary>
internal static class BuiltInDrives
{
    public const long LeastBytes = 32L << 20;
    public const long MostBytes = 1L << 50;

    private static readonly ConcurrentDictionary<long, HardDiskProfile> BySize = [];

    public static IReadOnlyList<DriveProfile> All { get; } = [.. PresentDayDrives.All, .. MeasuredDrives.All, .. PaperDrives.All];

    public static DriveProfile? Find(string name) =>
        All.FirstOrDefault(drive => drive.Name.Equals(name, StringComparison.OrdinalIgnoreCase));

    /// <summary>A typical present-day hard disk. All sizes seek and stream alike, so a small one is a scale model of a large one.</summary>
    public static HardDiskProfile OfSize(long bytes)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(bytes, LeastBytes);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(bytes, MostBytes);
        return BySize.GetOrAdd(bytes, PresentDayDrives.Typical);
    }
}
