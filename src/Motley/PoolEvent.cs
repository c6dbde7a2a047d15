namespace Motley;

/// <summary>Something that happened to a pool.</summary>
public sealed record PoolEvent
{
    /// <summary>When, to the second.</summary>
    public DateTimeOffset Time { get; init; }

    /// <summary>What, for people to read.</summary>
    public required string Text { get; init; }
}
