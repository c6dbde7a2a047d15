using Motley.Engine;
using Motley.Format;
using Motley.Metadata;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Torture;

/// <summary>Takes, checks, deletes, clones and rolls back to snapshots, and receives them, while the clients work.</summary>
internal sealed class Archivist(World world, PoolEngine engine, Loop loop)
{
    private const int SectorBytes = VolumeModel.SectorBytes;

    private readonly Random _random = world.Random;

    public async Task RunAsync(int requests)
    {
        for (; requests > 0 && engine.Store.Metadata.Features.HasFlag(Features.Snapshots); requests--)
        {
            await loop.SleepAsync(TimeSpan.FromMilliseconds(_random.Skewed(100)));
            if (world.Volumes.FindAll(model => model.PendingSectors is null) is not [_, ..] open || _random.Pick(open) is not { } model)
            {
                continue;
            }

            var snapshot = model.Snapshots is [] ? null : _random.Pick(model.Snapshots);
            await ((snapshot is null ? 0 : _random.Next(model.Snapshots.Count / 2, 12)) switch
            {
                < 3 => TakeAsync([model, .. open.Except([model]).Where(_ => _random.OneIn(4))]),
                3 or 4 => CheckAsync(model, snapshot),
                5 or 6 or 7 => RollBackAsync(model, snapshot),
                8 => ReceiveAsync(model, snapshot),
                9 when world.Volumes.Count < 4 => _random.OneIn(4) ? ReceiveNewAsync() : CloneAsync(model, snapshot),
                _ => DeleteAsync(model, snapshot),
            });
        }
    }

    /// <summary>Finds out how the commands that a crash cut short have ended. It must be wholly one way or the other.</summary>
    public async Task ReconcileAsync()
    {
        foreach (var model in world.Volumes)
        {
            if (engine.Store.Metadata.FindVolume(model.Name) is not { } volume)
            {
                Assert.Null(model.Alternative);
                continue;
            }

            await (model.Alternative is null ? Task.CompletedTask : SettleAlternativeAsync(model, volume));
            model.Snapshots.RemoveAll(snapshot => (snapshot.IsInDoubt || snapshot.IsScheduled) && Entry(model, snapshot) is null);
            model.Snapshots.ForEach(snapshot => snapshot.IsInDoubt = false);
            Assert.Equal(model.Snapshots.Select(snapshot => snapshot.Name), volume.Versions.Visible.Select(snapshot => snapshot.Name));
        }
    }

    public async Task CheckAllAsync()
    {
        foreach (var (model, snapshot) in world.Volumes.SelectMany(model => model.Snapshots, (model, snapshot) => (model, snapshot))
            .ToList())
        {
            await CheckAsync(model, snapshot);
        }
    }

    private static bool IsExcusable(MotleyException failure, params IEnumerable<VolumeModel> models) =>
        failure.Error is MotleyError.NoSpace or MotleyError.Refused
        || (failure.Error == MotleyError.Unavailable && models.Any(model => model.Promise != Promise.Everything))
        || (failure.Error is MotleyError.Closed or MotleyError.NotFound
            && models.Any(model => model.Snapshots.Exists(snapshot => snapshot.IsScheduled)));

    private SnapshotEntry Entry(VolumeModel model, SnapshotModel snapshot) =>
        engine.Store.Metadata.FindVolume(model.Name)?.Versions.Visible.FirstOrDefault(entry => entry.Name == snapshot.Name);

    /// <summary>Returns whether the work succeeded. Meanwhile the volumes are neither resized nor deleted.</summary>
    private static async Task<bool> TryAsync(List<VolumeModel> models, Func<Task> work)
    {
        models.ForEach(model => model.Requests++);
        try
        {
            await work();
            return true;
        }
        catch (MotleyException failure) when (IsExcusable(failure, models))
        {
            return false;
        }
        finally
        {
            models.ForEach(model => model.Requests--);
        }
    }

    private async Task TakeAsync(List<VolumeModel> models)
    {
        var (name, isScheduled) = (world.NewName(), _random.OneIn(4));
        var takes = models.ConvertAll(model =>
            (Model: model, Flush: model.StartFlush(), Snapshot: new SnapshotModel(name, model.StartCopy()) { IsScheduled = isScheduled }));
        takes.ForEach(take => take.Model.Snapshots.Add(take.Snapshot));
        models.ForEach(model => model.HasHadSnapshots = true);
        var isTaken = await TryAsync(models, () =>
            engine.Snapshots.CreateAsync([.. models.Select(model => (model.Name, name))], isScheduled));
        foreach (var (model, flush, snapshot) in takes)
        {
            model.EndCopy(snapshot.Bytes);
            snapshot.IsInDoubt = false;
            model.Snapshots.RemoveAll(other => other == snapshot && !isTaken);
            if (isTaken)
            {
                model.EndFlush(flush);
            }
        }
    }

    private async Task DeleteAsync(VolumeModel model, SnapshotModel snapshot)
    {
        snapshot.IsInDoubt = true;
        var isDeleted = await TryAsync([model], () => engine.Snapshots.DeleteAsync(model.Name, snapshot.Name));
        snapshot.IsInDoubt = false;
        model.Snapshots.RemoveAll(other => other == snapshot && isDeleted);
    }

    /// <summary>Returns its bytes, or null if they cannot be had.</summary>
    private async Task<byte[]> ReadAsync(VolumeModel model, SnapshotModel snapshot)
    {
        var bytes = new byte[snapshot.Bytes.Sectors * SectorBytes];
        if (!await TryAsync([model], async () => await engine.Io.ReadAsync(engine.Snapshots.Find(model.Name, snapshot.Name), 0, bytes)))
        {
            return null;
        }

        snapshot.Bytes.Promise = model.Promise;
        snapshot.Bytes.EndRead(snapshot.Bytes.StartRead(), 0, bytes);
        world.Tally.SnapshotsChecked++;
        return bytes;
    }

    /// <summary>Checks its bytes, its holes, and that what differs from an older one counts as changed.</summary>
    private async Task CheckAsync(VolumeModel model, SnapshotModel snapshot)
    {
        var older = model.Snapshots[_random.Next(model.Snapshots.IndexOf(snapshot) + 1)];
        model.Requests++;
        if (await ReadAsync(model, snapshot) is { } bytes && await ReadAsync(model, older) is { } before
            && model.Promise == Promise.Everything)
        {
            Array.Resize(ref before, bytes.Length);
            await TryAsync([model], async () =>
            {
                var (entry, since) = (engine.Snapshots.Find(model.Name, snapshot.Name), engine.Snapshots.Find(model.Name, older.Name));
                await AssertSameAsync(new byte[bytes.Length], (offset, length) => engine.Io.GetAllocationAsync(entry, offset, length));
                await AssertSameAsync(before, (offset, length) => engine.Io.GetChangesAsync(since, entry, offset, length));
            });
        }

        model.Requests--;

        async Task AssertSameAsync(byte[] other, Func<long, long, Task<IReadOnlyList<VolumeRange>>> ask)
        {
            for (var offset = 0; offset < bytes.Length;)
            {
                foreach (var (start, length, holdsData) in await ask(offset, bytes.Length - offset))
                {
                    Assert.Equal(offset, start);
                    Assert.True(
                        holdsData || model.Promise != Promise.Everything
                        || bytes.AsSpan(offset, (int)length).SequenceEqual(other.AsSpan(offset, (int)length)),
                        $"{snapshot.Name} of {model} differs near {offset}, where it says that it does not.");
                    offset += (int)length;
                }
            }
        }
    }

    private async Task CloneAsync(VolumeModel model, SnapshotModel snapshot)
    {
        var scheme = engine.Admin.Find(model.Name).Scheme;
        var clone = new VolumeModel(world.NewName(), scheme, isThin: true, model.MostSectors) { Origin = model, Promise = model.Promise };
        clone.Become(snapshot.Bytes);
        (var sectors, clone.Sectors) = (clone.Sectors, 0);
        world.Volumes.Add(clone);
        world.Faults.UpdatePromises();
        await new Operator(world, engine, loop).ChangeAsync(clone, sectors, async () =>
        {
            if (!await TryAsync([model], () => engine.Snapshots.CloneAsync(model.Name, snapshot.Name, clone.Name)))
            {
                throw new MotleyException(MotleyError.Refused, "It was not made.");
            }
        });
    }

    private Task<bool> RollBackAsync(VolumeModel model, SnapshotModel snapshot) =>
        ReplaceAsync(model, snapshot.Bytes, () => engine.Snapshots.RollBackAsync(model.Name, snapshot.Name));

    private async Task ReceiveAsync(VolumeModel model, SnapshotModel basis)
    {
        if (await ReadAsync(model, basis) is not { } before || model.PendingSectors is not null)
        {
            return;
        }

        var isWhole = _random.OneIn(4);
        var (snapshot, bytes) = Invent(model, isWhole ? [] : before, _random.OneIn(2) ? basis.Bytes.Sectors : null);
        var terms = new ReceiveTerms(
            model.Name, snapshot.Name, new Guid(_random.Bytes(16)), DateTimeOffset.UnixEpoch, bytes.Length,
            isWhole ? null : Entry(model, basis)?.Facts.Identity ?? Guid.Empty)
        { Force = !_random.OneIn(4) };
        model.Snapshots.Add(snapshot);
        snapshot.IsInDoubt = !await ReplaceAsync(model, snapshot.Bytes, () => SendAsync(terms, isWhole ? [] : before, bytes));
        model.Snapshots.RemoveAll(other => other.IsInDoubt);
    }

    private Task ReceiveNewAsync()
    {
        var model = new VolumeModel(world.NewName(), _random.Pick(world.Schemes), isThin: true, mostSectors: 2048);
        var (snapshot, bytes) = Invent(model, [], null);
        var terms = new ReceiveTerms(model.Name, snapshot.Name, new Guid(_random.Bytes(16)), DateTimeOffset.UnixEpoch, bytes.Length, null)
        { Scheme = model.Scheme };
        model.Adopt(bytes);
        (model.Sectors, snapshot.IsInDoubt) = (0, false);
        model.Snapshots.Add(snapshot);
        world.Volumes.Add(model);
        world.Faults.UpdatePromises();
        return new Operator(world, engine, loop).ChangeAsync(model, snapshot.Bytes.Sectors, () => SendAsync(terms, [], bytes));
    }

    /// <summary>A snapshot that has some of another's bytes, and some new ones.</summary>
    private (SnapshotModel Snapshot, byte[] Bytes) Invent(VolumeModel model, byte[] bytes, int? sectors)
    {
        bytes = [.. bytes];
        Array.Resize(ref bytes, (sectors ?? model.MostSectors + 1 - _random.Skewed(model.MostSectors)) * SectorBytes);
        for (var changes = _random.Next(20); changes > 0; changes--)
        {
            var first = _random.Next(bytes.Length / SectorBytes);
            var count = Math.Min(_random.Skewed(600), (bytes.Length / SectorBytes) - first);
            model.Fill(bytes.AsSpan(first * SectorBytes, count * SectorBytes), first, _random.OneIn(4) ? 0 : model.NewStamp());
        }

        var copy = model.StartCopy();
        model.EndCopy(copy);
        copy.Adopt(bytes);
        return (new SnapshotModel(world.NewName(), copy), bytes);
    }

    /// <summary>Sends the pieces that differ. It may break off, and then go on or give up.</summary>
    private async Task SendAsync(ReceiveTerms terms, byte[] before, byte[] bytes)
    {
        const int PieceBytes = 16 << 10;
        Array.Resize(ref before, Math.Max(before.Length, bytes.Length) + PieceBytes);
        var (receipts, breakAt) = (engine.Receipts, _random.OneIn(2) ? _random.Next(bytes.Length) / PieceBytes * PieceBytes : -1);
        var volume = await receipts.BeginAsync(terms = terms with { IsResumable = Find(terms) is not null && _random.OneIn(2) });
        try
        {
            for (var offset = 0; offset < bytes.Length; offset += PieceBytes)
            {
                if (offset == breakAt && offset > 0)
                {
                    await receipts.SaveProgressAsync(volume, offset);
                    await receipts.EndAsync(volume);
                    await receipts.BeginAsync(_random.OneIn(4)
                        ? throw new MotleyException(MotleyError.Refused, "It has broken off.")
                        : terms with { ResumeAtBytes = offset });
                }

                var piece = bytes.AsMemory(offset, Math.Min(PieceBytes, bytes.Length - offset));
                await (piece.Length == PieceBytes && piece.Span.SequenceEqual(before.AsSpan(offset, PieceBytes)) ? Task.CompletedTask
                    : piece.Span.ContainsAnyExcept((byte)0) ? receipts.WriteAsync(volume, offset, piece)
                    : receipts.ZeroAsync(volume, offset, piece.Length));
            }

            await receipts.CommitAsync(volume, terms);
        }
        finally
        {
            await receipts.EndAsync(volume);
        }

        VolumeEntry Find(ReceiveTerms what) => engine.Store.Metadata.FindVolume(what.Volume);
    }

    /// <summary>Runs a command that gives a volume other bytes, with no client at it. Returns whether it did.</summary>
    private async Task<bool> ReplaceAsync(VolumeModel model, VolumeModel bytes, Func<Task> command)
    {
        model.PendingSectors = model.Sectors;
        while (model.Requests > 0)
        {
            await loop.SleepAsync(TimeSpan.FromMilliseconds(10));
        }

        model.Alternative = bytes;
        var (isDone, sectors) = (await TryAsync([model], command), (int)(engine.Admin.Find(model.Name).SizeBytes / SectorBytes));
        if (isDone)
        {
            model.Become(bytes);
        }

        // A volume that could not be shrunk has a tail of zeros.
        Assert.InRange(sectors, isDone ? model.Sectors : 1, model.MostSectors);
        (model.Sectors, model.PendingSectors, model.Alternative) = (sectors, null, null);
        return isDone;
    }

    private async Task SettleAlternativeAsync(VolumeModel model, VolumeEntry volume)
    {
        var bytes = new byte[volume.SizeBytes];
        if (await TryAsync([model], async () => await engine.Io.ReadAsync(volume, 0, bytes)) && model.Promise == Promise.Everything)
        {
            Assert.True(model.Allows(bytes) || model.Alternative.Allows(bytes), $"{model} is neither as it was nor as it was to become.");
            model.Adopt(bytes);
        }
        else
        {
            model.Promise = Promise.OwnBytesOrError;
        }

        (model.Sectors, model.PendingSectors, model.Alternative) = (bytes.Length / SectorBytes, null, null);
    }
}
