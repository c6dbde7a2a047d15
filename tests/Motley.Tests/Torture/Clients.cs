using Motley.Engine;
using Motley.Format;
using Motley.Metadata;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Torture;

/// <summary>Makes random requests of an open pool, and holds every answer against the models.</summary>
internal sealed class Clients(World world, PoolEngine engine, Loop loop)
{
    private const int SectorBytes = VolumeModel.SectorBytes;
    private const int SectorsPerBlock = 8;

    private readonly Random _random = world.Random;
    private (VolumeModel Volume, int Sector) _last;

    public async Task RunAsync(int requests)
    {
        var flushOneIn = _random.Pick(2, 6, 30);
        for (; requests > 0; requests--)
        {
            await loop.SleepAsync(_random.OneIn(100) ? TimeSpan.FromSeconds(11) : TimeSpan.FromMicroseconds(_random.Next(2000)));
            var open = world.Volumes.FindAll(volume => volume.PendingSectors is null);
            if (open.Count == 0)
            {
                continue;
            }

            var model = open.Contains(_last.Volume) && _random.OneIn(2) ? _last.Volume : _random.Pick(open);
            var (first, count) = PickRange(model);
            model.Requests++;
            await (_random.OneIn(flushOneIn) ? FlushAsync(model) : _random.Next(20) switch
            {
                < 4 => ReadAsync(model, first, count),
                4 => CheckHolesAsync(model, first, count),
                _ when model.IsBusy(first, count) => ReadAsync(model, first, count),
                5 or 6 => ZeroAsync(model, first, count, provisions: false),
                7 => ZeroAsync(model, first, count, provisions: true),
                _ => WriteAsync(model, first, count),
            });
            model.Requests--;
        }
    }

    /// <summary>Writes one piece after another, a few at a time and not quite in order, and may flush at the end.</summary>
    public async Task StreamAsync()
    {
        if (world.Volumes.FindAll(volume => volume.PendingSectors is null) is not [_, ..] open || _random.Pick(open) is not { } model)
        {
            return;
        }

        var (step, next) = (_random.Pick(8, 64, 100, 128, 1024), _random.Pick(0, 0, _random.Next(model.Sectors)));
        var end = Math.Min(model.Sectors, next + (step * _random.Next(60)));
        model.Requests++;
        await Task.WhenAll(Enumerable.Range(0, _random.Pick(1, 1, 3)).Select(_ => WriteOnAsync()));
        await (_random.OneIn(2) ? FlushAsync(model) : Task.CompletedTask);
        model.Requests--;

        async Task WriteOnAsync()
        {
            while (next < end && model.PendingSectors is null)
            {
                var (first, count) = (next, Math.Min(step, end - next));
                (next, _last) = (next + count, (model, first));
                await loop.SleepAsync(_random.OneIn(200) ? TimeSpan.FromSeconds(6) : TimeSpan.FromMicroseconds(_random.Next(300)));
                await (model.IsBusy(first, count) ? ReadAsync(model, first, count) : WriteAsync(model, first, count));
            }
        }
    }

    /// <summary>Gives all of a thin volume space, trims most of its extents, and writes to some of the others.</summary>
    public async Task ScatterAsync(VolumeModel model)
    {
        var step = (int)engine.Store.Metadata.Geometry.ExtentBytes / SectorBytes;
        model.Requests++;
        await (model.IsBusy(0, model.Sectors) ? Task.CompletedTask : ZeroAsync(model, 0, model.Sectors, provisions: true));
        for (var first = 0; first + step <= model.Sectors && model.PendingSectors is null; first += step)
        {
            if (!model.IsBusy(first, step))
            {
                await (_random.OneIn(4)
                    ? WriteAsync(model, first + _random.Next(step / 2), _random.Next(1, 24))
                    : ZeroAsync(model, first, step, provisions: false));
            }
        }

        await FlushAsync(model);
        model.Requests--;
    }

    /// <summary>Writes to, trims and reads the very extents that a compaction is moving, until some work has ended.</summary>
    public async Task ChaseCompactionAsync(Task work)
    {
        for (var (waits, requests) = (0, 0); !work.IsCompleted && waits < 1000 && requests < 40; waits++)
        {
            await loop.SleepAsync(TimeSpan.FromMicroseconds(_random.Next(2000)));
            var metadata = engine.Store.Metadata;
            if (metadata.Groups.Values.FirstOrDefault(group => group.IsCompacting) is { } group
                && world.Volumes.Find(model => model.Name == group.Volume.Name) is { PendingSectors: null } model
                && group.Volume.ExtentsIn(group).ToList() is [_, ..] extents)
            {
                var step = (int)metadata.Geometry.ExtentBytes / SectorBytes;
                var first = _random.Pick(extents) * step;
                var count = Math.Min(model.Sectors - first, _random.Pick(1, SectorsPerBlock, step));
                (requests, model.Requests) = (requests + 1, model.Requests + 1);
                await (model.IsBusy(first, count) || _random.OneIn(4) ? ReadAsync(model, first, count)
                    : _random.OneIn(4) ? ZeroAsync(model, first, count, provisions: _random.OneIn(2))
                    : WriteAsync(model, first, count));

                // By the end of a flush the extent may have moved, and must have taken the change along.
                await (_random.OneIn(2) ? FlushAsync(model) : Task.CompletedTask);
                await ReadAsync(model, first, count);
                model.Requests--;
            }
        }
    }

    /// <summary>Makes requests while the pool is being copied to larger slabs, so that some land behind the copy.</summary>
    public async Task ChaseSlabCopyAsync()
    {
        for (var waits = 0; waits < 100 && !engine.IsResizingSlabs; waits++)
        {
            await loop.SleepAsync(TimeSpan.FromMilliseconds(10));
        }

        for (var rounds = 0; rounds < 3 && engine.IsResizingSlabs; rounds++)
        {
            await loop.SleepAsync(TimeSpan.FromMilliseconds(_random.Next(1000)));
            await RunAsync(requests: 5);
        }
    }

    /// <summary>Reads a few places over and over.</summary>
    public async Task HammerAsync()
    {
        if (world.Volumes.FindAll(volume => volume.PendingSectors is null) is [_, ..] open && _random.Pick(open) is var model)
        {
            int[] places = [.. Enumerable.Range(0, _random.Next(1, 6)).Select(_ => _random.Next(model.Sectors))];
            model.Requests++;
            await Task.WhenAll(Enumerable.Range(0, 20 * places.Length).Select(_ => ReadAsync(model, _random.Pick(places), 1)));
            model.Requests--;
        }
    }

    public async Task ReadEverythingAsync()
    {
        foreach (var model in world.Volumes.ToList())
        {
            CheckProvisions(model);
            var step = model.Promise == Promise.Everything ? 4096 : 128;
            for (var first = 0; first < model.Sectors; first += step)
            {
                await ReadAsync(model, first, Math.Min(step, model.Sectors - first));
            }
        }
    }

    private VolumeEntry Entry(VolumeModel model) => engine.Admin.Find(model.Name);

    private void CheckProvisions(VolumeModel model)
    {
        var metadata = engine.Store.Metadata;
        if (!model.IsThin || model.Promise != Promise.Everything)
        {
            return;
        }

        var extents = Enumerable.Range(0, model.Sectors).Where(model.MustHaveSpace)
            .Select(sector => (int)((long)sector * SectorBytes / metadata.Geometry.ExtentBytes)).Distinct();
        Assert.All(extents, extent => Assert.True(Entry(model).Kept.Contains(extent), $"Extent {extent} of {model} is not kept."));
    }

    /// <summary>Often goes on from the last range, or stays near it, so that requests meet in blocks, rows and pages.</summary>
    private (int First, int Count) PickRange(VolumeModel model)
    {
        var grain = _random.Pick(1, SectorsPerBlock, SectorsPerBlock, 128);
        var near = _last.Volume == model ? _last.Sector : 0;
        var first = _random.Pick(near, near - _random.Skewed(512), _random.Next(model.Sectors), 0);
        first = Math.Clamp(first, 0, model.Sectors - 1) / grain * grain;
        var count = Math.Min(
            model.Sectors - first, _random.OneIn(25) ? model.Sectors : grain * _random.Skewed(grain == 1 ? 24 : 1024 / grain));
        _last = (model, first + count);
        return (first, count);
    }

    private async Task ReadAsync(VolumeModel model, int first, int count)
    {
        var (bytes, startedAt) = (GC.AllocateUninitializedArray<byte>(count * SectorBytes), model.StartRead());
        var succeeded = await TryAsync(model, engine.Io.ReadAsync(Entry(model), (long)first * SectorBytes, bytes), mayLackRoom: false);
        model.EndRead(startedAt, first, succeeded ? bytes : []);
    }

    private async Task CheckHolesAsync(VolumeModel model, int first, int count)
    {
        var (offset, startedAt) = ((long)first * SectorBytes, model.StartRead());
        var ranges = await engine.Io.GetAllocationAsync(Entry(model), offset, (long)count * SectorBytes);
        Assert.NotEmpty(ranges);
        foreach (var range in ranges)
        {
            Assert.Equal(offset, range.OffsetBytes);
            model.EndRead(startedAt, (int)(offset / SectorBytes), range.HoldsData ? [] : new byte[range.LengthBytes]);
            offset += range.LengthBytes;
        }
    }

    private async Task WriteAsync(VolumeModel model, int first, int count)
    {
        var write = model.StartWrite(first, count, zeros: _random.OneIn(20));
        var bytes = GC.AllocateUninitializedArray<byte>(count * SectorBytes);
        model.Fill(bytes, first, write.Stamp);
        var isHandedOver = (first | count) % SectorsPerBlock == 0 && _random.OneIn(2);
        model.EndWrite(write, first, count, await TryAsync(model, isHandedOver
            ? new ValueTask(Rig.SwapInAsync(engine, Entry(model), (long)first * SectorBytes, bytes))
            : engine.Io.WriteAsync(Entry(model), (long)first * SectorBytes, bytes)));
    }

    private async Task ZeroAsync(VolumeModel model, int first, int count, bool provisions)
    {
        Func<VolumeEntry, long, long, ValueTask> zero = provisions ? engine.Io.WriteZeroesAsync : engine.Io.TrimAsync;
        var write = model.StartWrite(first, count, zeros: true);
        model.Provision(provisions && engine.Store.Metadata.Features.HasFlag(Features.KeptExtents) ? write : null, first, count);
        model.EndWrite(
            write, first, count, await TryAsync(model, zero(Entry(model), (long)first * SectorBytes, (long)count * SectorBytes)));
    }

    private async Task FlushAsync(VolumeModel model)
    {
        var startedAt = model.StartFlush();
        if (await TryAsync(model, new ValueTask(engine.Io.FlushAsync(Entry(model)))))
        {
            model.EndFlush(startedAt);
        }
    }

    private async Task<bool> TryAsync(VolumeModel model, ValueTask request, bool mayLackRoom = true)
    {
        try
        {
            await request;
            return true;
        }
        catch (MotleyException failure) when (failure.Error switch
        {
            MotleyError.Unavailable => model.Promise != Promise.Everything,
            MotleyError.NoSpace => mayLackRoom && (model.IsThin || model.HasHadSnapshots || world.Faults.HostHasBeenFull),
            _ => false,
        })
        {
            return false;
        }
    }
}
