namespace Motley.Models.Drives;

/// <summary>A solid-state drive, as its datasheet describes it.</summary>
internal sealed record SsdProfile : DriveProfile
{
    public const int UsualChannels = 8;
    public const int UsualQueueDepth = 32;

    public required long CapacityBytes { get; init; }

    public required SsdSpeed Read { get; init; }

    public required SsdSpeed Write { get; init; }

    public int Channels { get; init; } = UsualChannels;

    public int QueueDepth { get; init; } = UsualQueueDepth;

    public override long SizeBytes => CapacityBytes;

    public override DriveModel NewModel(bool countsOverheads, double phase) => new SsdModel(this);
}

/// <summary>How fast an SSD reads, or writes.</summary>
/// <param name="LatencyMs">The time for one random page, on an idle drive.</param>
/// <param name="Iops">Random pages a second, with a full queue.</param>
/// <param name="MBPerSecond">The sequential rate, in millions of bytes.</param>
internal readonly record struct SsdSpeed(double LatencyMs, double Iops, double MBPerSecond)
{
    public const int PageBytes = 4096;

    public double LinkMs(long bytes) => bytes / (MBPerSecond * 1000);

    /// <summary>The time for a request on an idle drive.</summary>
    public double AloneMs(long bytes) => LatencyMs + LinkMs(bytes - PageBytes);
}
