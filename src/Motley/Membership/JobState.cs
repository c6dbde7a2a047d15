using Motley.Format;

namespace Motley.Membership;

/// <summary>
/// What the job scheduler must remember across a restart. A rebuild needs nothing here: the groups tell what is left of it.
/// </summary>
internal sealed record JobState
{
    /// <summary>One bit for each <see cref="JobKind"/>. A paused scrub must not hold up a rebuild.</summary>
    public int PausedKinds { get; init; }

    /// <summary>Zero for no limit.</summary>
    public long LimitBytesPerSecond { get; init; }

    /// <summary>A scrub has yet to check the groups with ids from this one on, and below the end.</summary>
    public long ScrubNextGroup { get; init; }

    /// <summary>Zero if no scrub is under way.</summary>
    public long ScrubEndGroup { get; init; }

    /// <summary>What the disks' counts of errors came to when it started.</summary>
    public long ErrorsBeforeScrub { get; init; }

    public DateTimeOffset? LastScrubEnd { get; init; }

    public bool IsBalancing { get; init; }

    public bool IsScrubbing => ScrubEndGroup > 0;

    public static JobState Read(BinaryReader reader) => new()
    {
        PausedKinds = reader.ReadInt(),
        LimitBytesPerSecond = reader.ReadLong(),
        ScrubNextGroup = reader.ReadLong(),
        ScrubEndGroup = reader.ReadLong(),
        ErrorsBeforeScrub = reader.ReadLong(),
        LastScrubEnd = reader.ReadTime(),
        IsBalancing = reader.ReadBoolean(),
    };

    public bool IsPaused(JobKind kind) => (PausedKinds >> (int)kind & 1) != 0;

    public JobState Paused(JobKind kind, bool isPaused) =>
        this with { PausedKinds = (PausedKinds & ~(1 << (int)kind)) | ((isPaused ? 1 : 0) << (int)kind) };

    public JobState Cancelled(JobKind kind) => kind == JobKind.Scrub
        ? Paused(kind, false) with { ScrubEndGroup = 0 }
        : Paused(kind, false) with { IsBalancing = false };

    public void Write(BinaryWriter writer)
    {
        writer.WriteNumbers(PausedKinds, LimitBytesPerSecond, ScrubNextGroup, ScrubEndGroup, ErrorsBeforeScrub);
        writer.WriteTime(LastScrubEnd);
        writer.Write(IsBalancing);
    }
}
