namespace Motley.Membership;

internal enum Standing
{
    /// <summary>It holds all that the pool believes it holds. The directory lists whatever it missed while it was away.</summary>
    Accounted,

    /// <summary>It holds less than it was once known to: it is an old copy, or its directory is damaged.</summary>
    RolledBack,

    /// <summary>It was used without the others, and they without it.</summary>
    Diverged,
}

/// <summary>One disk's answer to the roll call: its identity, and the newest head that it holds, if any can be read.</summary>
internal sealed record Answer(Guid DiskId, string Path, Head? Head)
{
    /// <summary>The epoch of the first record in its log. That generation was confirmed, whether or not a later one says so.</summary>
    public long LoggedEpoch { get; init; }
}

/// <summary>
/// Decides whose directory is the pool's, and whether the disks at hand are provably current.
/// <para>
/// A generation is confirmed once it is on every disk in service and the host's note names those disks. Nothing is written to a
/// volume under a new membership until a later record says so. Hence a disk whose own history confirms a generation that the
/// leader never sent it has been used apart, while one that is merely a few unconfirmed commits ahead has only seen a power cut.
/// </para>
/// </summary>
internal sealed class RollCall
{
    private readonly IReadOnlyList<Answer> _answers;

    /// <param name="answers">One for each disk at hand, at least one with a head.</param>
    public RollCall(IReadOnlyList<Answer> answers)
    {
        Leader = answers.Where(answer => answer.Head is not null).MaxBy(answer => answer.Head!.Rank)!;
        _answers = [.. answers.Where(answer => Head.Find(answer.DiskId) is not null)];
    }

    public Answer Leader { get; }

    public Head Head => Leader.Head!;

    /// <summary>Above every generation at hand, so that no disk ever holds two records with one number.</summary>
    public long HighestGeneration => _answers.Max(answer => answer.Head?.Generation ?? 0);

    public bool IsSplit => _answers.Any(answer => Judge(answer) == Standing.Diverged);

    public Standing Judge(Answer answer)
    {
        var ours = Head.Find(answer.DiskId)!;
        if (Math.Max(answer.LoggedEpoch, answer.Head?.Find(answer.DiskId)?.ConfirmedGeneration ?? 0) > ours.SentGeneration)
        {
            return Standing.Diverged;
        }

        return answer.Head is null || answer.Head.Generation < ours.ConfirmedGeneration ? Standing.RolledBack : Standing.Accounted;
    }

    /// <summary>Why the pool must not be opened from these disks, or null if it may.</summary>
    public string? Objection(string poolName, PoolNote? note, bool force, Func<Guid, MemberName> nameOf)
    {
        var apart = _answers.Where(answer => Judge(answer) == Standing.Diverged).ToList();
        if (apart.Count > 0)
        {
            return $"Pool '{poolName}' was split, and both parts were used: {Paths(_answers.Except(apart))} on one side and " +
                $"{Paths(apart)} on the other. Neither was changed. To keep one, name its disks: motley import --force DISK...";
        }

        var sound = _answers.Where(answer => Judge(answer) == Standing.Accounted).ToList();
        if (force || sound.Count == Head.Disks.Count)
        {
            return null;
        }

        var away = new MemberNameList(Head.Disks.Select(disk => disk.Id).Except(sound.Select(answer => answer.DiskId)).Select(nameOf));
        var advice = $"Nothing was changed. Reconnect {away}; if they have moved, run: motley import DIR. " +
            "To go on without whatever only they hold, add --force.";
        if (note is { Generation: > 0 } && !note.VouchedDisks.Any())
        {
            return $"This host could not save its note of pool '{poolName}' when a disk was lost, so it cannot tell whether those at " +
                $"hand ({Paths(sound)}) have the newest data. {advice}";
        }

        if (note is { Generation: > 0 })
        {
            return IsVouchedBy(note)
                ? null
                : $"The disks of pool '{poolName}' at hand ({Paths(sound)}) are out of date: the pool went on without them. {advice}";
        }

        return 2 * sound.Count > Head.Disks.Count
            ? null
            : $"Only {sound.Count} of the {Head.Disks.Count} disks of pool '{poolName}' are at hand, " +
                $"so the others may hold newer data. {advice}";
    }

    private static string Paths(IEnumerable<Answer> answers) => string.Join(", ", answers.Select(answer => answer.Path));

    private bool IsVouchedBy(PoolNote note) => _answers.Any(answer =>
        answer.Head?.Generation >= note.Generation && note.Disks.Any(noted => noted.Id == answer.DiskId && noted.InService));
}
