using Motley.Engine;
using Motley.Placement;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Torture;

/// <summary>Leaves a thin volume's groups sparse, and has them compacted by a balance, a command or another volume's writes.</summary>
internal sealed class Squeeze(World world, PoolEngine engine, Loop loop)
{
    private readonly Random _random = world.Random;

    public async Task RunAsync()
    {
        if (world.Volumes.Count < 4 && !world.Volumes.Exists(IsWorthIt))
        {
            var model = new VolumeModel(world.NewName(), _random.Pick(world.Schemes), isThin: true, mostSectors: 12288);
            await new Operator(world, engine, loop).CreateAsync(model);
        }

        if (world.Volumes.Find(IsWorthIt) is { } thin && new CompactionPlan(engine.Store.Metadata).Merges is [])
        {
            await new Clients(world, engine, loop).ScatterAsync(thin);
        }

        try
        {
            var work = _random.OneIn(3) ? BalanceAsync() : TakeMoreThanIsFreeAsync();
            await new Clients(world, engine, loop).ChaseCompactionAsync(work);
            await work;
        }
        catch (MotleyException failure) when (failure.Error is MotleyError.NoSpace or MotleyError.Refused or MotleyError.Unavailable)
        {
            // The ballast has no redundancy, and there may be nothing to gain.
        }
    }

    private static bool IsWorthIt(VolumeModel model) => model is { IsThin: true, PendingSectors: null, Sectors: > 8192 };

    private async Task BalanceAsync()
    {
        await engine.JobScheduler.BalanceAsync();
        await Task.WhenAny(engine.JobScheduler.Running, loop.SleepAsync(TimeSpan.FromSeconds(1)));
    }

    private async Task TakeMoreThanIsFreeAsync()
    {
        var admin = new Operator(world, engine, loop);
        await admin.DeleteBallastAsync();
        var (sizeBytes, isThin) = (engine.Describe().AvailableBytes["stripe"] + (_random.Next(1, 4) << 20), _random.OneIn(2));
        try
        {
            var ballast = await engine.Admin.CreateAsync(Operator.Ballast, sizeBytes, Scheme.Stripe, isThin);
            await engine.Io.WriteZeroesAsync(ballast, 0, isThin ? sizeBytes : 0);
        }
        finally
        {
            await admin.DeleteBallastAsync();
        }
    }
}
