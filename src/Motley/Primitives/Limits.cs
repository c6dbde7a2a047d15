namespace Motley.Primitives;

/// <summary>What bounds the engine's memory and the work of a recovery. Tests shrink these, to reach every edge with little data.</summary>
internal sealed record Limits
{
    /// <summary>For each half of the write cache.</summary>
    public int CacheBlocks { get; init; } = 6144;

    /// <summary>The cells of the rows that are encoded and committed together.</summary>
    public int BatchCells { get; init; } = 8192;

    /// <summary>The same where reads take no time. With no seeks to share, it is best to fit the processor's cache.</summary>
    public int InstantBatchCells { get; init; } = 192;

    /// <summary>This many blocks written in order, with no flush, are a stream.</summary>
    public int StreamBlocks { get; init; } = 8192;

    /// <summary>A stream leaves the cache once it has this many blocks there, while they are still in the processor's cache too.</summary>
    public int EagerBlocks { get; init; } = 512;

    public int IdlePages { get; init; } = 8192;

    /// <summary>A disk that serves fewer small requests a second than this is treated as a hard disk.</summary>
    public int HardDiskIops { get; init; } = 5000;

    /// <summary>For the digests of cells.</summary>
    public long DigestBytes { get; init; } = long.MaxValue;

    /// <summary>How many writes the journal's index may hold.</summary>
    public int JournalEntries { get; init; } = 1 << 19;

    /// <summary>How many of their blocks stay in memory as well.</summary>
    public int JournalCacheBlocks { get; init; } = 16384;

    /// <summary>This many blocks go to the journal together, if no flush comes first.</summary>
    public int AppendBlocks { get; init; } = 1024;

    /// <summary>A write of this many blocks or more goes straight to the write cache.</summary>
    public int SmallWriteBlocks { get; init; } = 32;

    /// <summary>The fewest journal entries that are put in place together, for each disk.</summary>
    public int DestageBlocks { get; init; } = 48;

    /// <summary>Closing empties the journal unless it has more entries than this.</summary>
    public int ClosingEntries { get; init; } = 512;

    /// <summary>How many records all snapshot indexes together may gather in memory before they merge them.</summary>
    public int IndexRecords { get; init; } = 1 << 18;

    /// <summary>How many records of their leaves stay in memory.</summary>
    public int IndexCacheRecords { get; init; } = 1 << 20;

    /// <summary>The most blocks in each half of an index's log.</summary>
    public int IndexLogPages { get; init; } = 1024;

    /// <summary>This many dirty checksum pages call for a checkpoint, or twice as many while writes keep returning to them.</summary>
    public int DirtyPages { get; init; } = 4096;

    /// <summary>This many rows in the log call for a checkpoint.</summary>
    public int LoggedRows { get; init; } = 65536;

    /// <summary>A trim that covers this many checksum pages drops them whole, which takes a checkpoint.</summary>
    public int BulkTrimPages { get; init; } = 12;

    /// <summary>How long a write that nobody flushes may stay in the cache.</summary>
    public TimeSpan WritebackPeriod { get; init; } = TimeSpan.FromSeconds(5);

    /// <summary>Loads are measured over this long, and the tuner then looks for work.</summary>
    public TimeSpan LoadPeriod { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>A disk that answers nothing for this long is read around.</summary>
    public TimeSpan StallAfter { get; init; } = TimeSpan.FromMilliseconds(500);

    /// <summary>A disk that makes no progress for this long is taken out of service. A drive may take half of it to spin up.</summary>
    public TimeSpan HangAfter { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>How much written data goes to other groups with one commit, when a group is made narrower.</summary>
    public int MigrateBytes { get; init; } = 32 << 20;
}
