using Motley.Engine;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Torture;

/// <summary>Creates, resizes and deletes volumes, while the clients work.</summary>
internal sealed class Operator(World world, PoolEngine engine, Loop loop)
{
    public const string Ballast = "ballast";

    private const int SectorBytes = VolumeModel.SectorBytes;

    private readonly Random _random = world.Random;

    /// <summary>Finds out how the requests that a crash cut short have ended. It must be one way or the other.</summary>
    public void Reconcile()
    {
        var found = engine.Describe().Volumes.Where(volume => volume.Name != Ballast)
            .ToDictionary(volume => volume.Name, volume => (int)(volume.SizeBytes / SectorBytes));
        foreach (var model in world.Volumes)
        {
            found.Remove(model.Name, out var sectors);
            if (model.Alternative is not null)
            {
                continue;
            }

            Assert.True(sectors == model.Sectors || sectors == model.PendingSectors, $"{model} has {sectors} sectors.");
            Settle(model, sectors);
        }

        Assert.Empty(found);
        world.Volumes.RemoveAll(model => model.Sectors == 0);
    }

    /// <summary>Leaves so little room that slabs are soon used again, and thin volumes run out.</summary>
    public async Task AddBallastAsync()
    {
        var room = engine.Describe().AvailableBytes["stripe"];
        await engine.Admin.CreateAsync(Ballast, room - ((long)_random.Next(2, 6) * world.Media.Count << 20), Scheme.Stripe, isThin: false);
    }

    public async Task RunAsync(int requests)
    {
        for (; requests > 0 || (world.Volumes.Count == 0 && requests > -3); requests--)
        {
            await loop.SleepAsync(TimeSpan.FromMilliseconds(_random.Next(100)));
            var broken = world.Volumes.Find(model => model.Promise != Promise.Everything);
            await (world.Volumes.Count <= _random.Next(4) ? CreateAsync()
                : broken is not null && _random.OneIn(2) ? DeleteAsync(broken)
                : _random.OneIn(4) ? DeleteAsync(_random.Pick(world.Volumes))
                : ResizeAsync(_random.Pick(world.Volumes)));
        }
    }

    /// <summary>The ballast has no redundancy, so any lost disk breaks it.</summary>
    public Task DeleteBallastAsync() =>
        engine.Store.Metadata.FindVolume(Ballast) is null ? Task.CompletedTask : engine.Admin.DeleteAsync(Ballast);

    public Task DeleteAsync(VolumeModel model) => ChangeAsync(model, 0, () => engine.Admin.DeleteAsync(model.Name));

    public Task CreateAsync() =>
        CreateAsync(new VolumeModel(world.NewName(), _random.Pick(world.Schemes), _random.OneIn(3), _random.Pick(2048, 6144, 12288)));

    public Task CreateAsync(VolumeModel model)
    {
        var sectors = PickSectors(model);
        world.Volumes.Add(model);
        world.Faults.UpdatePromises();
        return ChangeAsync(
            model, sectors, () => engine.Admin.CreateAsync(model.Name, (long)sectors * SectorBytes, model.Scheme, model.IsThin));
    }

    private static void Settle(VolumeModel model, int sectors)
    {
        if (sectors < model.Sectors && sectors > 0)
        {
            model.Cut(sectors);
        }

        (model.Sectors, model.PendingSectors) = (sectors, null);
    }

    private int PickSectors(VolumeModel model) => model.MostSectors + 1 - _random.Skewed(model.MostSectors);

    private Task ResizeAsync(VolumeModel model)
    {
        var sectors = PickSectors(model);
        return ChangeAsync(model, sectors, async () =>
        {
            var tail = Math.Max(0, model.Sectors - sectors);
            var zeroing = model.StartWrite(sectors, tail, zeros: true);
            model.EndWrite(zeroing, sectors, tail, succeeded: false);
            try
            {
                await engine.Admin.ResizeAsync(model.Name, (long)sectors * SectorBytes, mayDiscard: true);
            }
            catch (MotleyException failure) when (failure.IsHostFull)
            {
                model.RuleOut(zeroing, sectors, tail);
                throw;
            }
        });
    }

    public async Task ChangeAsync(VolumeModel model, int sectors, Func<Task> change)
    {
        // Another operator may be at it, and a model has room for only one outcome that is in doubt.
        if (model.PendingSectors is not null)
        {
            return;
        }

        model.PendingSectors = sectors;
        while (model.Requests > 0)
        {
            await loop.SleepAsync(TimeSpan.FromMilliseconds(10));
        }

        try
        {
            await change();
            Settle(model, sectors);
        }
        catch (MotleyException failure) when (failure.Error is MotleyError.NoSpace or MotleyError.Refused
            || (failure.Error == MotleyError.Unavailable && model.Promise != Promise.Everything))
        {
            // It has done nothing, and never will: the next opening holds it to that.
            Settle(model, model.Sectors);
            world.Tally.CommandsWithoutRoom += failure.IsHostFull ? 1 : 0;
        }

        world.Volumes.RemoveAll(volume => volume == model && model.Sectors == 0);
    }
}
