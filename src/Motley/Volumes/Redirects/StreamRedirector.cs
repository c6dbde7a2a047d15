using Motley.Checksums;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Rows;
using Motley.Volumes.Migration;

namespace Motley.Volumes.Redirects;

/// <summary>
/// Decides which writes take a <see cref="StreamRedirect"/>, and ends the stream redirects for those who need the metadata to be plain.
/// </summary>
internal sealed class StreamRedirector
{
    private readonly Dictionary<VolumeEntry, StreamRedirect> _running = [];
    private readonly Signal _changed = new();
    private readonly PoolMetadata _metadata;
    private readonly ChecksumTable _checksums;
    private readonly PoolRunState _runState;
    private readonly Limits _limits;
    private readonly WriteStreamDetector _streams;
    private readonly Func<VolumeEntry, Action, StreamRedirect> _make;
    private readonly ExecutorTimer _timer;
    private int _holds;

    public StreamRedirector(PoolMetadata metadata, ChecksumTable checksums, PoolRunState runState, Limits limits,
        WriteStreamDetector streams, Func<VolumeEntry, Action, StreamRedirect> make)
    {
        (_metadata, _checksums, _runState, _limits, _streams, _make, _timer) =
            (metadata, checksums, runState, limits, streams, make, new ExecutorTimer(runState.Clock, Tick));
        runState.Worsened += _changed.Raise;
        runState.LostDisk += () => EndAll(releasesGroups: true);
    }

    private long ExtentBlocks => _metadata.Geometry.ExtentBlocks;

    /// <summary>Opens the redirects that a stream needs up to this block. Returns null, or what to wait for before asking again.</summary>
    public ValueTask? Steer(VolumeEntry volume, WriteStream? stream, long block)
    {
        while (stream?.Volume == volume && stream.Steered <= block && block < stream.Front)
        {
            var extent = (int)((Math.Max(stream.Steered, block - _streams.SlackBlocks) + ExtentBlocks - 1) / ExtentBlocks);
            if (extent * ExtentBlocks > block)
            {
                break;
            }

            if (IsWorthARedirect(volume, stream, extent) && StreamRedirectFor(volume, stream) is { } streamRedirect
                && !streamRedirect.TryOpen(extent, stream.Blocks) && streamRedirect.TryToFreeExtents())
            {
                _runState.ThrowIfSuspended();
#pragma warning disable CA2012 // The caller awaits it once.
                return _changed.NextAsync();
#pragma warning restore CA2012
            }

            stream.Steered = Math.Max(stream.Steered, (extent + 1) * ExtentBlocks);
        }

        return null;
    }

    /// <summary>Returns when the volume's writes so far are all where a flush will make them last.</summary>
    public async ValueTask EndRedirectsAsync(VolumeEntry volume)
    {
        for (_running.GetValueOrDefault(volume)?.EndRedirects(); volume.Redirects.AreSomeDue; await _changed.WaitAsync())
        {
            _runState.ThrowIfSuspended();
        }
    }

    /// <summary>
    /// Ends every stream redirect, with its staging group released, and lets none start until the hold is disposed. The caller must not
    /// have <see cref="StagingExtents.VolumeLock"/>.
    /// </summary>
    public async ValueTask<Hold> HoldAsync(bool releasesGroups = true)
    {
        if (releasesGroups)
        {
            ReleaseIdleStagingGroups();
        }

        _holds++;
        for (EndAll(releasesGroups); _running.Count > 0; await _changed.WaitAsync())
        {
            if (_runState.IsSuspended)
            {
                _holds--;
                _runState.ThrowIfSuspended();
            }
        }

        return new Hold(this);
    }

    /// <summary>Holds them for good, before the pool stops taking writes.</summary>
    public async Task CloseAsync()
    {
        try
        {
            await HoldAsync(releasesGroups: false);
        }
        catch (MotleyException)
        {
            // The pool is suspended, and closing says so.
        }

        _timer.Stop();
    }

    /// <summary>Runs last on the commit queue. What is still on a redirect is lost.</summary>
    public Task StopAsync() => _running.Values.ToList().Select(streamRedirect => streamRedirect.AbandonAsync()).AllAsync();

    /// <summary>Only the whole of an extent can be swapped, and blank space is written once as it is.</summary>
    private bool IsWorthARedirect(VolumeEntry volume, WriteStream stream, int extent)
    {
        var last = ((extent + 1) * ExtentBlocks) - 1;
        if (stream.Blocks < ExtentBlocks || last >= volume.SizeBytes / Block.Bytes || volume.Redirects.At(last) is not null
            || volume.Locate(last, 1) is not { Group: { Layout.IsUnstriped: false } group, GroupBlock: var groupBlock })
        {
            return false;
        }

        var (row, cell) = group.Shape.Locate(groupBlock);
        return !_checksums.TryGet(new RowKey(group, row).Page, out var page) || page?[row][cell].IsZero == false;
    }

    private StreamRedirect? StreamRedirectFor(VolumeEntry volume, WriteStream stream)
    {
        if (_running.TryGetValue(volume, out var streamRedirect) || _holds > 0)
        {
            return streamRedirect;
        }

        if (!volume.IsConverting && !volume.HasLostWrites && volume.Groups.All(Allocator.IsSound) && Start(volume).TryStart(stream.Blocks))
        {
            return _running[volume];
        }

        // Asking takes a look at every group, so the stream does without for a while.
        ReleaseIdleStagingGroups(except: volume);
        _running.Remove(volume);
        stream.Steered = stream.Front + (8L * _limits.StreamBlocks);
        return null;
    }

    private StreamRedirect Start(VolumeEntry volume)
    {
        if (_running.Count == 0)
        {
            _timer.Repeat(_limits.WritebackPeriod);
        }

        return _running[volume] = _make(volume, () =>
        {
            if (_running.GetValueOrDefault(volume)?.HasEnded == true)
            {
                _running.Remove(volume);
            }

            _changed.Raise();
        });
    }

    /// <summary>Streams and crashes leave them.</summary>
    private void ReleaseIdleStagingGroups(VolumeEntry? except = null)
    {
        foreach (var volume in _metadata.Groups.Values.Where(group => group.IsStaging && _holds == 0).Select(group => group.Volume))
        {
            if (volume != except && !_running.ContainsKey(volume))
            {
                Start(volume).End(releasesGroups: true);
            }
        }
    }

    private void EndAll(bool releasesGroups)
    {
        foreach (var streamRedirect in _running.Values)
        {
            streamRedirect.End(releasesGroups);
        }
    }

    private void Tick()
    {
        if (_running.Count == 0 || _runState.HaltReason is not null)
        {
            _timer.Clear();
        }

        foreach (var streamRedirect in _running.Values)
        {
            streamRedirect.Tick();
        }
    }

    public readonly struct Hold(StreamRedirector redirector) : IDisposable
    {
        public void Dispose()
        {
            redirector._holds--;
            redirector.ReleaseIdleStagingGroups();
        }
    }
}
