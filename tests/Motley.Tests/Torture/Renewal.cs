using Motley.Engine;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Torture;

/// <summary>Upgrades a pool that was made in the first format, and has some pools outgrow their slabs.</summary>
internal sealed class Renewal(World world, bool outgrows)
{
    /// <summary>Enough for slabs of 2 MiB.</summary>
    private const long GrownBytes = 520 << 20;

    /// <summary>A grown disk has more slabs than this before a resize, and fewer after it.</summary>
    public const int MostSlabsOfADisk = 280;

    private Task _upgrade = Task.CompletedTask;
    private long? _firstSlabBytes;

    public bool IsUpgrading => !_upgrade.IsCompleted;

    /// <summary>The pool has yet to get larger slabs, which a small new disk would rule out.</summary>
    public bool IsPending { get; private set; } = outgrows;

    /// <summary>Is told of every engine that opens.</summary>
    public void Follow(PoolEngine engine)
    {
        _upgrade = Task.CompletedTask;
        _firstSlabBytes ??= engine.Store.Metadata.Geometry.SlabBytes;
        if (IsPending && engine.Store.Metadata.Geometry.SlabBytes > _firstSlabBytes)
        {
            IsPending = false;
            world.Tally.SlabResizes++;
        }

        // Nobody may be there to reopen the pool, while someone waits for its jobs to end.
        var asked = 0;
        engine.ReopeningWanted += () =>
        {
            if (++asked % 50 == 0)
            {
                _ = engine.Store.RunState.RunInBackgroundAsync(() => engine.JobScheduler.CancelAsync(JobKind.Balance));
            }
        };
    }

    public async Task RunAsync(PoolEngine engine, Clients clients)
    {
        try
        {
            if (engine.Describe().IsUpgradable && world.Random.OneIn(IsPending ? 1 : 6))
            {
                await (_upgrade = engine.UpgradeAsync());
            }

            if (IsPending)
            {
                world.Media.ForEach(medium => medium.SizeBytes = Math.Max(medium.SizeBytes, GrownBytes));
                await engine.JobScheduler.BalanceAsync();
                await clients.ChaseSlabCopyAsync();
            }
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.NoSpace && world.Faults.HostHasBeenFull)
        {
            // It is tried again in a later life.
        }
    }
}
