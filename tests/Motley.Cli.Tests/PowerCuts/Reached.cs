namespace Motley.Cli.Tests.PowerCuts;

/// <summary>What the cuts have met, to show that the test reaches what it claims to.</summary>
internal sealed class Reached
{
    public int Cuts { get; set; }

    public int CutsInOpenings { get; set; }

    public int CutsWithDiskAway { get; set; }

    public List<JobKind> CutsInJobs { get; } = [];

    /// <summary>Checks with as many disks gone as the volumes tolerated, if that was any.</summary>
    public int ChecksWithDisksGone { get; set; }

    public long RingCompletions { get; set; }

    public long ClientBytes { get; set; }

    /// <summary>What the servers wrote by system calls, which leaves out io_uring.</summary>
    public long BlockingBytes { get; set; }

    public override string ToString() =>
        $"{Cuts} power cuts: {CutsInOpenings} while the server started, {CutsWithDiskAway} with a disk away, " +
        string.Concat(CutsInJobs.CountBy(kind => kind).Select(kind => $"{kind.Value} in {kind.Key}, ")) +
        $"{ChecksWithDisksGone} also checked with disks gone. Clients wrote {ClientBytes >> 10} KiB; " +
        $"io_uring ended {RingCompletions} requests, and blocking calls wrote {BlockingBytes >> 10} KiB.";
}
