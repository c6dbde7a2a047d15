namespace Motley.Membership;

internal enum SyncState
{
    /// <summary>It holds all that the pool believes it holds. The metadata lists whatever it missed while it was away.</summary>
    Accounted,

    /// <summary>It holds less than it was once known to: it is an old copy, or its metadata is damaged.</summary>
    RolledBack,

    /// <summary>It was used without the others, and they without it.</summary>
    Diverged,
}

/// <summary>One disk's answer to the quorum check: its identity, and the newest header that it holds, if any can be read.</summary>
internal sealed record DiskVote(Guid DiskId, string Path, MetadataHeader? Header)
{
    /// <summary>The epoch of the first record in its log. That generation was confirmed, whether or not a later one says so.</summary>
    public long LoggedEpoch { get; init; }
}

/// <summary>
/// Decides whose metadata is the pool's, and whether the disks at hand are provably current.
/// <para>
/// A generation is confirmed once it is on every disk in service and the host record names those disks. Nothing is written to a
/// volume under a new membership until a later record says so. Hence a disk whose own history confirms a generation that the
/// leader never sent it has been used apart, while one that is merely a few unconfirmed commits ahead has only seen a power cut.
/// </para>
/// </summary>
internal sealed class QuorumCheck
{
    private readonly IReadOnlyList<DiskVote> _votes;

    /// <param name="votes">One for each disk at hand, at least one with a header.</param>
    public QuorumCheck(IReadOnlyList<DiskVote> votes)
    {
        Leader = votes.Where(vote => vote.Header is not null).MaxBy(vote => vote.Header!.Rank)!;
        _votes = [.. votes.Where(vote => Header.Find(vote.DiskId) is not null)];
    }

    public DiskVote Leader { get; }

    public MetadataHeader Header => Leader.Header!;

    /// <summary>Above every generation at hand, so that no disk ever holds two records with one number.</summary>
    public long HighestGeneration => _votes.Max(vote => vote.Header?.Generation ?? 0);

    public bool IsSplit => _votes.Any(vote => Judge(vote) == SyncState.Diverged);

    public SyncState Judge(DiskVote vote)
    {
        var ours = Header.Find(vote.DiskId)!;
        if (Math.Max(vote.LoggedEpoch, vote.Header?.Find(vote.DiskId)?.ConfirmedGeneration ?? 0) > ours.SentGeneration)
        {
            return SyncState.Diverged;
        }

        return vote.Header is null || vote.Header.Generation < ours.ConfirmedGeneration ? SyncState.RolledBack : SyncState.Accounted;
    }

    /// <summary>Why the pool must not be opened from these disks, or null if it may.</summary>
    public string? Objection(string poolName, HostRecord? hostRecord, bool force, Func<Guid, DiskName> nameOf)
    {
        var apart = _votes.Where(vote => Judge(vote) == SyncState.Diverged).ToList();
        if (apart.Count > 0)
        {
            return $"Pool '{poolName}' was split, and both parts were used: {Paths(_votes.Except(apart))} on one side and " +
                $"{Paths(apart)} on the other. Neither was changed. To keep one, name its disks: motley import --force DISK...";
        }

        var sound = _votes.Where(vote => Judge(vote) == SyncState.Accounted).ToList();
        if (force || sound.Count == Header.Disks.Count)
        {
            return null;
        }

        var away = new DiskNameList(Header.Disks.Select(disk => disk.Id).Except(sound.Select(vote => vote.DiskId)).Select(nameOf));
        var advice = $"Nothing was changed. Reconnect {away}; if they have moved, run: motley import DIR. " +
            "To go on without whatever only they hold, add --force.";
        if (hostRecord is { Generation: > 0 } && !hostRecord.VouchedDisks.Any())
        {
            return $"This host could not save its record of pool '{poolName}' when a disk was lost, so it cannot tell whether those at " +
                $"hand ({Paths(sound)}) have the newest data. {advice}";
        }

        if (hostRecord is { Generation: > 0 })
        {
            return IsVouchedBy(hostRecord)
                ? null
                : $"The disks of pool '{poolName}' at hand ({Paths(sound)}) are out of date: the pool went on without them. {advice}";
        }

        return 2 * sound.Count > Header.Disks.Count
            ? null
            : $"Only {sound.Count} of the {Header.Disks.Count} disks of pool '{poolName}' are at hand, " +
                $"so the others may hold newer data. {advice}";
    }

    private static string Paths(IEnumerable<DiskVote> votes) => string.Join(", ", votes.Select(vote => vote.Path));

    private bool IsVouchedBy(HostRecord hostRecord) => _votes.Any(vote =>
        vote.Header?.Generation >= hostRecord.Generation && hostRecord.Disks.Any(noted => noted.Id == vote.DiskId && noted.InService));
}
