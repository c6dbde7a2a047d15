using Microsoft.Extensions.Logging.Abstractions;
using Motley.Commits;
using Motley.Directories;
using Motley.Format;
using Motley.Membership;
using Motley.Moving;
using Motley.Placement;
using Motley.Runtime;
using Motley.Volumes;

namespace Motley.Pools;

/// <summary>
/// The part of a balance that lets a pool outgrow its first disks, by a <see cref="SlabResizePlan"/>.
/// <code>
///   1. confine   the old pool gives up its free slabs beyond the start of each disk
///   2. copy      a second engine writes every volume into the rest, and then what clients have changed meanwhile
///   3. close     with clients held off, the last changes follow
///   4. switch    see GeometrySwitch; the pool is then opened again
/// </code>
/// Until step 4 nothing on the disks refers to the copy, and the old pool has all its protection. A crash, or any change to the disks or
/// the list of volumes, drops the copy, and the balance starts it again.
/// </summary>
internal sealed class SlabResize(Store store, JobQueue jobs, VolumeParts parts, EngineSettings settings)
{
    /// <summary>Clients are held off once so little is left to copy, or after so many passes if they write faster than it goes.</summary>
    private const long LastPassBytes = 64 << 20;

    private const int MostPasses = 8;

    private static readonly TimeSpan AskEvery = TimeSpan.FromMilliseconds(100);

    private Attempt? _attempt;
    private bool _isReady;

    /// <summary>Asks, again and again, for the engine to be closed and another opened. </summary>
    public event Action? ReopeningWanted;

    public bool IsUnderWay => _attempt is not null;

    private PoolDirectory Directory => store.Directory;

    /// <summary>For the copy, which has no story to tell and no jobs to do.</summary>
    private EngineSettings QuietSettings =>
        settings with { Logger = NullLogger.Instance, Notes = null, Moves = new() { StartsByItself = false, Tunes = false } };

    /// <summary>Returns what is in the way, or null if it was interrupted or has nothing to do. Success closes the engine.</summary>
    public async Task<string?> RunAsync(Pace pace)
    {
        try
        {
            do
            {
                if (_attempt?.Outline != Outline() && await StartAsync() is { } obstacle)
                {
                    return obstacle;
                }
            }
            while (_attempt is not null && await CopyAsync(_attempt, pace));

            return null;
        }
        catch (MotleyException failure) when (!store.Vitals.IsObstructed)
        {
            var hasChanged = _attempt?.Outline != Outline();
            await DropAsync();
            return hasChanged ? await RunAsync(pace) : $"The pool's data could not be copied to larger slabs. {failure.Message}";
        }
        finally
        {
            if (!Directory.Chores.IsBalancing)
            {
                await DropAsync();
            }
        }
    }

    /// <summary>Step 3. Runs in the last job, before the last checkpoint flushes the disks.</summary>
    public async Task FinishCopyAsync()
    {
        if (!_isReady || _attempt?.Outline != Outline())
        {
            await DropAsync();
            return;
        }

        try
        {
            await _attempt.Copy.FinishAsync();
            await _attempt.Engine.CloseAsync();

            // Whichever pool goes on, no later record may have a lower number than the proposal.
            Directory.Generation = Math.Max(Directory.Generation, _attempt.Engine.Store.Directory.Generation);
        }
        catch (MotleyException)
        {
            await DropAsync();
        }
    }

    /// <summary>Step 4. Runs when the old pool has been closed.</summary>
    public async Task SwitchAsync()
    {
        if (_attempt?.Outline != Outline() || _attempt.Engine.Store.Directory.Disks.Any(disk => !disk.InService))
        {
            return;
        }

        var (copy, vitals) = (_attempt.Engine.Store.Directory, QuietSettings.NewVitals());
        var members = Directory.Disks.Select(disk => new Member(disk.Record, disk, vitals)
        {
            Record = disk.Record with { Geometry = copy.Disk(disk.Index).Geometry },
        });
        var next = new PoolDirectory(Directory.Id, Directory.Name, copy.Geometry, members, Directory.Generation, copy.NextId);
        next.SkipIdsBelow(Directory.NextId);
        next.Chores = Directory.Chores with { ScrubNextGroup = 0, ScrubEndGroup = Directory.Chores.IsScrubbing ? next.NextId : 0 };
        copy.Describe().Where(change => change is not Change.AddEvent).ToList().ForEach(next.Apply);
        next.History.AddRange(Directory.History);
        await GeometrySwitch.BeginAsync(next, vitals);
    }

    /// <summary>Forgets the copy, and waits until nothing more of it can reach the disks.</summary>
    private async Task DropAsync()
    {
        if (_attempt is not var (_, engine, copy))
        {
            return;
        }

        (_attempt, _isReady) = (null, false);
        copy.Dispose();
        var (vitals, disks) = (engine.Store.Vitals, engine.Store.Directory.Disks);
        vitals.Halt(Vitals.Closed());
        await vitals.RunInBackgroundAsync(engine.CloseAsync);
        while (disks.Any(disk => disk.Source is SpareSpaceDisk { IsWriting: true }))
        {
            await Task.Delay(AskEvery, store.Vitals.Clock);
        }

        if (vitals.Bug is { } bug)
        {
            store.Vitals.HaltOnBug(bug);
        }
    }

    /// <summary>All that must stay as it is for a copy to count.</summary>
    private string Outline() => string.Join(' ', [
        .. Directory.Disks.Select(disk => $"{disk.Index}:{disk.TakesData}:{disk.Record.Domain}"),
        .. Directory.Volumes.Values.Select(volume =>
            $"{volume.Id}:{volume.ShrinkingToBytes ?? volume.SizeBytes}:{volume.Scheme}:{volume.HasLostWrites}"),
    ]);

    private async Task<string?> StartAsync()
    {
        await DropAsync();
        if (settings.IsPhantom || SlabResizePlan.For(Directory) is null)
        {
            return null;
        }

        if (!Directory.Features.HasFlag(Features.SlabResize))
        {
            return $"The disks have outgrown the pool's slabs. To use all of them, run motley upgrade {Directory.Name} and balance again.";
        }

        using var turn = await parts.Admin.Turns.EnterAsync();
        await jobs.RunAsync(ConfineAsync);
        return null;
    }

    private async Task ConfineAsync()
    {
        var (quiet, outline) = (QuietSettings, Outline());
        var vitals = quiet.NewVitals();
        if (SlabResizePlan.For(Directory) is not { } plan
            || plan.Design(vitals, disk => new SpareSpaceDisk(disk, plan.Disks[disk].SlabsOffsetBytes)) is not { } copy)
        {
            return;
        }

        // A copy that is dropped leaves ledger pages behind, so its groups' ids are never used again.
        Directory.SkipIdsBelow(copy.NextId + copy.Disks.Sum(disk => disk.Geometry.SlabCount));
        store.Vitals.Logger.SlabResizeStarted(Sizes.Describe(Directory.Geometry.PayloadBytes), Sizes.Describe(plan.Geometry.PayloadBytes));
        await DiskGrowth.ResizeAsync(store, plan.Confined);

        var engine = Engine.WithoutDirectory(copy, vitals, quiet);
        _attempt = new Attempt(outline, engine, new PoolCopy(store, parts, copy, engine.Io));
    }

    /// <summary>Returns true if the copy has to start again, and false if the job is interrupted.</summary>
    private async Task<bool> CopyAsync(Attempt attempt, Pace pace)
    {
        pace.DoneBytes = attempt.Copy.CopiedBytes;
        pace.TotalBytes = Directory.Groups.Values.Sum(group =>
            Math.Min(group.Shape.Rows, (long)group.StoredPages.SetCount * group.Shape.RowsPerPage) * group.Layout.DataCells * Block.Bytes);
        pace.NoteNewChores();
        while (await attempt.Copy.RunPassAsync(MayGoOnAsync) && await MayGoOnAsync(0))
        {
            if (attempt.Copy.ChangedBytes <= LastPassBytes || attempt.Copy.Passes >= MostPasses)
            {
                _isReady = true;
                ReopeningWanted?.Invoke();
                await Task.Delay(AskEvery, store.Vitals.Clock);
            }
        }

        _isReady = false;
        return !pace.IsInterrupted;

        async ValueTask<bool> MayGoOnAsync(long bytes)
        {
            pace.DoneBytes += bytes;
            pace.Spend(bytes);
            return await pace.WaitAsync() && attempt.Outline == Outline();
        }
    }

    private sealed record Attempt(string Outline, Engine Engine, PoolCopy Copy);
}
