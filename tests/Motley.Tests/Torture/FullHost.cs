using Motley.Engine;
using Motley.Membership;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Torture;

/// <summary>What is done while the host of a sparse disk is full.</summary>
internal sealed class FullHost(World world, PoolEngine engine, Loop loop)
{
    private readonly Random _random = world.Random;

    /// <summary>For an engine that could be opened only for reading. Closes it once it has found room.</summary>
    public async Task ReadUntilThereIsRoomAsync()
    {
        var room = new TaskCompletionSource();
        engine.ReopeningWanted += () => room.TrySetResult();
        if (world.Volumes.TrueForAll(model => model.PendingSectors is null))
        {
            world.Tally.OpeningsWithoutRoom++;
            world.Volumes.ForEach(model => model.IsTentative = true);
            await new Clients(world, engine, loop).ReadEverythingAsync();
        }

        await room.Task;
        await engine.CloseAsync();
    }

    /// <summary>Fills the host of one disk for longer than anyone would wait, and then fails, replaces or removes that disk.</summary>
    public async Task RunAsync()
    {
        await loop.SleepAsync(TimeSpan.FromMilliseconds(_random.Next(50)));
        var suspect = world.Faults.PickSuspect();
        var disk = engine.Store.Metadata.DisksInService.FirstOrDefault(disk => disk.Path == suspect?.Name);
        if (disk?.Source is not MemoryDisk source)
        {
            return;
        }

        world.Faults.TryLetLeave(disk.Path);
        world.Faults.Fill(source, loop, TimeSpan.FromSeconds(4));
        await loop.SleepAsync(TimeSpan.FromMilliseconds(_random.Skewed(1000)));
        try
        {
            await (_random.Next(3) switch
            {
                0 when world.Media.Count < 14 => engine.DiskAdmin.ReplaceAsync(disk, world.NewDisk(disk.SizeBytes)),
                1 when engine.Store.Metadata.DisksForData.Count() > world.Faults.MostSuspects + 1 => engine.DiskAdmin.RemoveAsync(disk),
                _ => engine.DiskAdmin.FailAsync(disk, "the test says so", force: false),
            });
            world.Tally.FullDisksDropped += world.Story.Any(line => line.Contains(disk.Path) && line.Contains(PoolDisk.NoRoom)) ? 1 : 0;
        }
        catch (MotleyException failure) when (failure.Error is MotleyError.Refused or MotleyError.NoSpace)
        {
            // A volume needs the disk, or another disk's host is full as well.
        }
    }
}
