using Microsoft.Extensions.Logging.Abstractions;
using Motley.Commit;
using Motley.Format;
using Motley.Jobs;
using Motley.Jobs.Reshaping;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Rows;
using Motley.Volumes;

namespace Motley.Engine;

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
internal sealed class SlabResize(PoolMetadata metadata, MetadataWriter metadataWriter, PoolRunState runState, CommitQueue commits,
    AsyncSemaphore volumeLock, WriteAdmission admission, VolumeReader reader, EngineSettings settings)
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

    /// <summary>For the copy, which has no story to tell and no jobs to do.</summary>
    private EngineSettings QuietSettings => settings with
    {
        Logger = NullLogger.Instance,
        HostRecords = null,
        Limits = settings.Limits with { HardDiskIops = 0 },
        Moves = new() { StartsByItself = false, Tunes = false },
    };

    /// <summary>Returns what is in the way, or null if it was interrupted or has nothing to do. Success closes the engine.</summary>
    public async Task<string?> RunAsync(JobThrottle throttle)
    {
        try
        {
            do
            {
                if (_attempt?.Outline != Outline() && await StartAsync() is { } stopReason)
                {
                    return stopReason;
                }
            }
            while (_attempt is not null && await CopyAsync(_attempt, throttle));

            return null;
        }
        catch (MotleyException failure) when (!runState.IsSuspended)
        {
            var hasChanged = _attempt?.Outline != Outline();
            await DropAsync();
            return hasChanged ? await RunAsync(throttle) : $"The pool's data could not be copied to larger slabs. {failure.Message}";
        }
        finally
        {
            if (!metadata.JobState.IsBalancing)
            {
                await DropAsync();
            }
        }
    }

    /// <summary>Step 3. Runs in the last operation of the commit queue, before the last checkpoint flushes the disks.</summary>
    public async Task FinishCopyAsync()
    {
        // The journal lies where the new metadata will.
        if (!_isReady || _attempt?.Outline != Outline() || metadata.Segments.Count > 0)
        {
            await DropAsync();
            return;
        }

        try
        {
            await _attempt.Copy.FinishAsync();
            await _attempt.Engine.CloseAsync();

            // Whichever pool goes on, no later record may have a lower number than the proposal.
            metadata.Generation = Math.Max(metadata.Generation, _attempt.Engine.Store.Metadata.Generation);
        }
        catch (MotleyException)
        {
            await DropAsync();
        }
    }

    /// <summary>Step 4. Runs when the old pool has been closed.</summary>
    public async Task SwitchAsync()
    {
        if (_attempt?.Outline != Outline() || _attempt.Engine.Store.Metadata.Disks.Any(disk => !disk.InService))
        {
            return;
        }

        var (copy, context) = (_attempt.Engine.Store.Metadata, QuietSettings.NewDiskContext());
        var disks = metadata.Disks.Select(disk => new PoolDisk(disk.Record, disk, context)
        {
            Record = disk.Record with { Geometry = copy.Disk(disk.Index).Geometry },
        });
        var next = new PoolMetadata(metadata.Id, metadata.Name, copy.Geometry, disks, metadata.Generation, copy.NextId);
        next.SkipIdsBelow(metadata.NextId);
        next.JobState = metadata.JobState with { ScrubNextGroup = 0, ScrubEndGroup = metadata.JobState.IsScrubbing ? next.NextId : 0 };
        copy.Describe().Where(change => change is not Change.AddEvent).Concat(metadata.DescribeVersions()).ToList().ForEach(next.Apply);
        next.History.AddRange(metadata.History);
        await GeometrySwitch.BeginAsync(next, context);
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
        var (copyState, disks) = (engine.Store.RunState, engine.Store.Metadata.Disks);
        copyState.Halt(PoolRunState.Closed());
        await copyState.RunInBackgroundAsync(engine.CloseAsync);
        while (disks.Any(disk => disk.Source is SpareSpaceDisk { IsWriting: true }))
        {
            await Task.Delay(AskEvery, runState.Clock);
        }

        if (copyState.Bug is { } bug)
        {
            runState.HaltOnBug(bug);
        }
    }

    /// <summary>All that must stay as it is for a copy to count.</summary>
    private string Outline() => string.Join(' ', [
        .. metadata.Disks.Select(disk => $"{disk.Index}:{disk.TakesData}:{disk.Record.Domain}"),
        .. metadata.Volumes.Values.Select(volume =>
            $"{volume.Id}:{volume.ShrinkingToBytes ?? volume.SizeBytes}:{volume.Scheme}:{volume.HasLostWrites}"),
    ]);

    private async Task<string?> StartAsync()
    {
        await DropAsync();
        if (settings.IsDummy || SlabResizePlan.For(metadata) is null)
        {
            return null;
        }

        if (!metadata.Features.HasFlag(Features.SlabResize))
        {
            return $"The disks have outgrown the pool's slabs. To use all of them, run motley upgrade {metadata.Name} and balance again.";
        }

        using var turn = await volumeLock.EnterAsync();
        await commits.RunAsync(ConfineAsync);
        return null;
    }

    private async Task ConfineAsync()
    {
        var (quiet, outline) = (QuietSettings, Outline());
        var context = quiet.NewDiskContext();
        if (SlabResizePlan.For(metadata) is not { } plan
            || plan.Design(context, disk => new SpareSpaceDisk(disk, plan.Disks[disk].SlabsOffsetBytes)) is not { } copy)
        {
            return;
        }

        // A copy that is dropped leaves checksum pages behind, so its groups' ids are never used again.
        metadata.SkipIdsBelow(copy.NextId + copy.Disks.Sum(disk => disk.Geometry.SlabCount));
        runState.Logger.SlabResizeStarted(Sizes.Describe(metadata.Geometry.PayloadBytes), Sizes.Describe(plan.Geometry.PayloadBytes));
        await DiskGrowth.ResizeAsync(metadata, metadataWriter, plan.Confined);

        var engine = PoolEngine.WithoutMetadata(copy, context, quiet);
        _attempt = new Attempt(outline, engine, new PoolCopy(metadata, admission, reader, copy, engine.Io));
    }

    /// <summary>Returns true if the copy has to start again, and false if the job is interrupted.</summary>
    private async Task<bool> CopyAsync(Attempt attempt, JobThrottle throttle)
    {
        throttle.DoneBytes = attempt.Copy.CopiedBytes;
        throttle.TotalBytes = metadata.Groups.Values.Sum(group =>
            Math.Min(group.Shape.Rows, (long)group.StoredPages.SetCount * group.Shape.RowsPerPage) * group.Layout.DataCells * Block.Bytes);
        throttle.NoteNewJobState();
        while (await attempt.Copy.RunPassAsync(MayGoOnAsync) && await MayGoOnAsync(0))
        {
            if (attempt.Copy.ChangedBytes <= LastPassBytes || attempt.Copy.Passes >= MostPasses)
            {
                _isReady = true;
                ReopeningWanted?.Invoke();
                await Task.Delay(AskEvery, runState.Clock);
            }
        }

        _isReady = false;
        return !throttle.IsInterrupted;

        async ValueTask<bool> MayGoOnAsync(long bytes)
        {
            throttle.DoneBytes += bytes;
            throttle.Spend(bytes);
            return await throttle.WaitAsync() && attempt.Outline == Outline();
        }
    }

    private sealed record Attempt(string Outline, PoolEngine Engine, PoolCopy Copy);
}
