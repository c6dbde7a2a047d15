namespace Motley.Tests.Torture;

/// <summary>Runs <see cref="ErrorWorld"/>s, for a tenth of the cuts that <c>scripts/torture</c> is asked for.</summary>
public class ErrorTortureTests(ITestOutputHelper output)
{
    private const int CutsPerWorld = 10;

    [Fact]
    public void Power_cuts_and_bad_disks_past_the_tolerance_lose_nothing_that_is_still_there()
    {
        var (cuts, firstSeed) = (TortureTests.Setting("MOTLEY_TORTURE_CUTS", 3000) / 10, TortureTests.Setting("MOTLEY_TORTURE_SEED", 1));
        var worlds = ParallelEnumerable.Range(firstSeed, (cuts / CutsPerWorld) + 1).Select(Run).ToList();

        var reached = worlds.SelectMany(tally => tally).GroupBy(sum => sum.Key, sum => sum.Value).OrderBy(sum => sum.Key).ToList();
        output.WriteLine(string.Join(", ", reached.Select(sum => $"{sum.Sum()} {sum.Key}")));
        Assert.All(reached, sum => Assert.True(cuts < 300 || sum.Sum() > 0, $"No {sum.Key}."));
    }

    private static Dictionary<string, int> Run(int seed)
    {
        var world = new ErrorWorld(seed);
        try
        {
            world.Run(CutsPerWorld);
            return world.Tally;
        }
        catch (Exception failure)
        {
            throw new InvalidOperationException(
                $"Seed {seed} failed after {world.Cuts} cuts. To replay it: scripts/torture 1 {seed}\n" +
                string.Join('\n', world.Story.TakeLast(20)),
                failure);
        }
    }
}
