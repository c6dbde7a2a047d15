using Motley.Format;

namespace Motley.Tests.Torture;

/// <summary>The whole engine against the design's promises. <c>scripts/torture</c> runs any number of cuts from any seed.</summary>
public class TortureTests(ITestOutputHelper output)
{
    private const int CutsPerWorld = 25;

    public enum FlushOf
    {
        Log,
        Journal,
        Checksums,
        Metadata,
    }

    [Fact]
    public void Power_cuts_and_bad_disks_break_no_promise()
    {
        var (cuts, firstSeed) = (Setting("MOTLEY_TORTURE_CUTS", 2000), Setting("MOTLEY_TORTURE_SEED", 1));
        var worlds = (cuts + CutsPerWorld - 1) / CutsPerWorld;
        var tallies = ParallelEnumerable.Range(firstSeed, worlds).Select(seed => Run(new World(seed), seed).Tally).ToList();

        (string What, int Count)[] reached =
        [
            ("power cuts", tallies.Sum(tally => tally.Cuts)),
            ("of them in recovery", tallies.Sum(tally => tally.CutsInRecovery)),
            ("while extents moved", tallies.Sum(tally => tally.CutsInMigrations)),
            ("while a job compacted", tallies.Sum(tally => tally.CutsInCompactions.Count(job => job is not null))),
            ("while a request compacted", tallies.Sum(tally => tally.CutsInCompactions.Count(job => job is null))),
            ("faults in compactions", tallies.Sum(tally => tally.FaultsInCompactions)),
            ("while the host reopened the pool", tallies.Sum(tally => tally.CutsInReopenings)),
            ("in upgrades", tallies.Sum(tally => tally.CutsInUpgrades)),
            ("in rollbacks", tallies.Sum(tally => tally.CutsInRollbacks)),
                        ("while a stream was received", tallies.Sum(tally => tally.CutsInReceives)),
                        ("while deleted snapshots were freed", tallies.Sum(tally => tally.CutsWithGarbage)),
                        ("with clones", tallies.Sum(tally => tally.CutsWithClones)),
                        ("snapshots checked", tallies.Sum(tally => tally.SnapshotsChecked)),
                        ("in appends to the journal", tallies.Sum(tally => tally.CutsInAppends)),
            ("while it was destaged", tallies.Sum(tally => tally.CutsInDestaging)),
            ("with digests in use", tallies.Sum(tally => tally.CutsWithDigests)),
            ("segments replayed without a copy", tallies.Sum(tally => tally.ReplaysWithoutACopy)),
            ("in copies to larger slabs", tallies.Sum(tally => tally.CutsInSlabCopies)),
            ("in switches to them", tallies.Sum(tally => tally.CutsInSwitches)),
            ("with extents on a redirect", tallies.Sum(tally => tally.CutsInRedirects)),
            ("with a staging group", tallies.Sum(tally => tally.CutsInStagingGroups)),
            ("with unlogged rows", tallies.Sum(tally => tally.CutsBeforeCheckpoints)),
            .. Enum.GetValues<JobKind>().Select(kind => ($"in {kind}", tallies.Sum(tally => tally.CutsInJobs.Count(job => job == kind)))),
            .. Enum.GetValues<JobKind>()
                .Select(kind => ($"faults in {kind}", tallies.Sum(tally => tally.FaultsInJobs.Count(job => job == kind)))),
            ("commands without room", tallies.Sum(tally => tally.CommandsWithoutRoom)),
            ("openings without room", tallies.Sum(tally => tally.OpeningsWithoutRoom)),
            ("full disks dropped", tallies.Sum(tally => tally.FullDisksDropped)),
            ("disks that the host took back", tallies.Sum(tally => tally.DisksTakenBack)),
            ("pools that got larger slabs", tallies.Sum(tally => tally.SlabResizes)),
            ("spells of read errors", tallies.Sum(tally => tally.ErrorSpells)),
            ("slow errors", tallies.Sum(tally => tally.SlowErrors)),
            ("healings", tallies.Sum(tally => tally.Healings)),
            ("disks replaced", tallies.Sum(tally => tally.Replacements)),
        ];
        output.WriteLine(
            $"Seeds {firstSeed} to {firstSeed + worlds - 1}: {string.Join(", ", reached.Select(sum => $"{sum.Count} {sum.What}"))}.");
        Assert.True(reached[0].Count >= cuts);
        Assert.All(reached, sum => Assert.True(cuts < 2000 || sum.Count > 0, $"No {sum.What}."));
    }

    [Theory]
    [InlineData(FlushOf.Log)]
    [InlineData(FlushOf.Journal)]
    [InlineData(FlushOf.Checksums)]
    [InlineData(FlushOf.Metadata)]
    public void It_finds_lost_data_when_one_kind_of_flush_is_left_out(FlushOf kind)
    {
        var failure = Enumerable.Range(1, 200)
            .Select(seed => Record.Exception(() => new World(seed) { SkipsFlush = blocks => KindOf(blocks) == kind }.Run(CutsPerWorld)))
            .FirstOrDefault(failure => failure?.Message is { } text && (text.Contains("holds write") || text.Contains("cannot be read")));

        Assert.NotNull(failure);
        output.WriteLine(failure.Message);
    }

    /// <summary>
    /// Each of these once found a fault that few seeds reach. They go on being run, though changes may lead them elsewhere.
    /// </summary>
    [Theory]
    [InlineData(312)]
    [InlineData(332)]
    [InlineData(427)]
    public void Seeds_that_have_found_rare_faults_pass(int seed) => Assert.Equal(CutsPerWorld, Run(new World(seed), seed).Tally.Cuts);

    [Fact]
    public void One_seed_replays_one_run()
    {
        var (first, again, other) = (Run(new World(7), 7), Run(new World(7), 7), Run(new World(8), 8));

        Assert.Equal(first.Story, again.Story);
        Assert.Equal(Contents(first), Contents(again));
        Assert.NotEqual(Contents(first), Contents(other));

        static List<(long, ulong)> Contents(World world) =>
            [.. world.Media.SelectMany(medium => medium.WrittenBlocks.Select(block => (block, Coding.BlockHash.Of(medium[block]))))];
    }

    internal static int Setting(string name, int usual) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } text ? int.Parse(text, provider: null) : usual;

    /// <summary>Tells a flush by what it is for: a log record, a metadata record, or else the checksum pages of a checkpoint.</summary>
    private static FlushOf KindOf(IEnumerable<byte[]> blocks)
    {
        var kinds = blocks.Select(block => (FrameKind)BitConverter.ToUInt32(block)).ToHashSet();
        return kinds.Contains(FrameKind.JournalRecord) ? FlushOf.Journal
            : kinds.Contains(FrameKind.LogRecord) ? FlushOf.Log
            : kinds.Contains(FrameKind.Delta) || kinds.Contains(FrameKind.Base) ? FlushOf.Metadata
            : FlushOf.Checksums;
    }

    private static World Run(World world, int seed)
    {
        try
        {
            world.Run(CutsPerWorld);
            return world;
        }
        catch (Exception failure)
        {
            throw new InvalidOperationException(
                $"Seed {seed} failed after {world.Tally.Cuts} cuts. To replay it: scripts/torture {CutsPerWorld} {seed}\n" +
                string.Join('\n', world.Story.TakeLast(30)),
                world.Bug ?? failure);
        }
    }
}
