namespace Motley.Tests.Torture;

/// <summary>What a world has been through, to show that the test reaches what it claims to.</summary>
internal sealed class Tally
{
    public int Cuts { get; set; }

    public int CutsInRecovery { get; set; }

    public int CutsInMigrations { get; set; }

    /// <summary>The job that was under way each time, if any.</summary>
    public List<JobKind?> CutsInCompactions { get; } = [];

    public int FaultsInCompactions { get; set; }

    public int CutsInReopenings { get; set; }

    public int CutsInUpgrades { get; set; }

    public int CutsInRollbacks { get; set; }

    public int CutsInReceives { get; set; }

    /// <summary>Cuts that found blocks of deleted snapshots yet to be freed.</summary>
    public int CutsWithGarbage { get; set; }

    public int CutsWithClones { get; set; }

    public int SnapshotsChecked { get; set; }

    public int CutsInAppends { get; set; }

    public int CutsInDestaging { get; set; }

    public int CutsWithDigests { get; set; }

    /// <summary>Segments of the journal that were replayed while one of their disks was away.</summary>
    public int ReplaysWithoutACopy { get; set; }

    public int CutsInSlabCopies { get; set; }

    public int CutsInSwitches { get; set; }

    public int SlabResizes { get; set; }

    public int DisksTakenBack { get; set; }

    public int CutsInRedirects { get; set; }

    public int CutsInStagingGroups { get; set; }

    /// <summary>Cuts that found rows which had been written in place without the log.</summary>
    public int CutsBeforeCheckpoints { get; set; }

    public List<JobKind> CutsInJobs { get; } = [];

    public List<JobKind> FaultsInJobs { get; } = [];

    /// <summary>Commands for volumes that failed because a host was full.</summary>
    public int CommandsWithoutRoom { get; set; }

    public int OpeningsWithoutRoom { get; set; }

    public int FullDisksDropped { get; set; }

    /// <summary>Spells in which a disk failed every read, and some read met that.</summary>
    public int ErrorSpells { get; set; }

    /// <summary>Reads that took long to fail.</summary>
    public int SlowErrors { get; set; }

    public int Healings { get; set; }

    public int Replacements { get; set; }
}
