using Microsoft.Extensions.Logging;

namespace Motley.Cli.Watching;

/// <summary>An event as the user's command hears of it.</summary>
/// <param name="Kind">One of <see cref="EventKinds"/>.</param>
/// <param name="Level">How much it matters.</param>
/// <param name="Message">What happened, for people.</param>
internal sealed record Notice(string Kind, LogLevel Level, string Message)
{
    public DateTime Time { get; } = DateTime.UtcNow;

    public string? Disk { get; init; }

    public Guid? DiskId { get; init; }

    public string? Disks { get; init; }

    public string? Volume { get; init; }

    public long? BadBlocks { get; init; }

    public int? LostRanges { get; init; }
}
