namespace Motley.Engine;

/// <summary>A snapshot that is about to be received, whole or as its difference from a base that the volume has.</summary>
internal sealed record ReceiveTerms(string Volume, string Name, Guid Id, DateTimeOffset Time, long SizeBytes, Guid? Base)
{
    /// <summary>For a volume that is new.</summary>
    public Scheme? Scheme { get; init; }

    /// <summary>The volume may differ from the base, or exist although there is none.</summary>
    public bool Force { get; init; }

    /// <summary>An interruption keeps what has come.</summary>
    public bool IsResumable { get; init; }

    /// <summary>Above zero, it goes on from where an interrupted one had got to.</summary>
    public long ResumeAtBytes { get; init; }
}

internal sealed record ReceiveProgress(Guid Id, Guid? Base, long OffsetBytes);
