using Motley.DataPath;
using Motley.Directories;
using Motley.Placement;
using Motley.Runtime;

namespace Motley.Bypassing;

/// <summary>Decides which writes take a <see cref="Bypass"/>, and ends the bypasses for those who need the directory to be plain.</summary>
internal sealed class Bypasses
{
    private readonly Dictionary<VolumeEntry, Bypass> _running = [];
    private readonly Signal _changed = new();
    private readonly Store _store;
    private readonly Streams _streams;
    private readonly Func<VolumeEntry, Action, Bypass> _make;
    private readonly Alarm _alarm;
    private int _holds;

    public Bypasses(Store store, Streams streams, Func<VolumeEntry, Action, Bypass> make)
    {
        (_store, _streams, _make, _alarm) = (store, streams, make, new Alarm(store.Vitals.Clock, Tick));
        store.Vitals.Worsened += _changed.Raise;
        store.Vitals.LostDisk += EndAll;
    }

    private long ExtentBlocks => _store.Directory.Geometry.ExtentBlocks;

    /// <summary>Opens the diversions that a stream needs up to this block. Returns null, or what to wait for before asking again.</summary>
    public ValueTask? Steer(VolumeEntry volume, WriteStream? stream, long block)
    {
        while (stream?.Volume == volume && stream.Steered <= block && block < stream.Front)
        {
            var extent = (int)((Math.Max(stream.Steered, block - _streams.SlackBlocks) + ExtentBlocks - 1) / ExtentBlocks);
            if (extent * ExtentBlocks > block)
            {
                break;
            }

            if (IsWorthADiversion(volume, stream, extent) && BypassFor(volume, stream) is { } bypass
                && !bypass.TryOpen(extent, stream.Blocks) && bypass.TryToFreeSpares())
            {
                _store.Vitals.ThrowIfObstructed();
#pragma warning disable CA2012 // The caller awaits it once.
                return _changed.NextAsync();
#pragma warning restore CA2012
            }

            stream.Steered = Math.Max(stream.Steered, (extent + 1) * ExtentBlocks);
        }

        return null;
    }

    /// <summary>Returns when the volume's writes so far are all where a flush will make them last.</summary>
    public async ValueTask EndDiversionsAsync(VolumeEntry volume)
    {
        for (_running.GetValueOrDefault(volume)?.EndDiversions(); volume.Diversions.AreSomeDue; await _changed.WaitAsync())
        {
            _store.Vitals.ThrowIfObstructed();
        }
    }

    /// <summary>
    /// Ends every bypass, with its loan repaid, and lets none start until the hold is disposed. The caller must not have the turn of
    /// <see cref="Volumes.VolumeAdmin"/>.
    /// </summary>
    public async ValueTask<Hold> HoldAsync()
    {
        RepayOldLoans();
        _holds++;
        for (EndAll(); _running.Count > 0; await _changed.WaitAsync())
        {
            if (_store.Vitals.IsObstructed)
            {
                _holds--;
                _store.Vitals.ThrowIfObstructed();
            }
        }

        return new Hold(this);
    }

    /// <summary>Holds them for good, before the pool stops taking writes.</summary>
    public async Task CloseAsync()
    {
        try
        {
            await HoldAsync();
        }
        catch (MotleyException)
        {
            // The pool is obstructed, and closing says so.
        }

        _alarm.Stop();
    }

    /// <summary>Runs as the last job. What is still on a diversion is lost.</summary>
    public Task StopAsync() => _running.Values.ToList().Select(bypass => bypass.AbandonAsync()).AllAsync();

    /// <summary>Only the whole of an extent can be swapped, and blank space is written once as it is.</summary>
    private bool IsWorthADiversion(VolumeEntry volume, WriteStream stream, int extent)
    {
        var last = ((extent + 1) * ExtentBlocks) - 1;
        if (stream.Blocks < 2 * ExtentBlocks || last >= volume.SizeBytes / Block.Bytes || volume.Diversions.At(last) is not null
            || volume.Locate(last, 1) is not { Group: { Layout.IsUnstriped: false } group, GroupBlock: var groupBlock })
        {
            return false;
        }

        var (row, cell) = group.Shape.Locate(groupBlock);
        return !_store.Ledger.TryGet(new RowKey(group, row).Page, out var page) || page?[row][cell].IsZero == false;
    }

    private Bypass? BypassFor(VolumeEntry volume, WriteStream stream)
    {
        if (_running.TryGetValue(volume, out var bypass) || _holds > 0)
        {
            return bypass;
        }

        if (!volume.IsConverting && !volume.HasLostWrites && volume.Groups.All(Allocator.IsSound) && Start(volume).TryStart(stream.Blocks))
        {
            return _running[volume];
        }

        // Asking takes a look at every group, so the stream does without for a while.
        _running.Remove(volume);
        stream.Steered = stream.Front + (8L * _store.Limits.StreamBlocks);
        return null;
    }

    private Bypass Start(VolumeEntry volume)
    {
        if (_running.Count == 0)
        {
            _alarm.Repeat(_store.Limits.UpkeepPeriod);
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

    /// <summary>A crash leaves them, and so does a loan that is safer than the volume's other groups.</summary>
    private void RepayOldLoans()
    {
        if (_holds > 0)
        {
            return;
        }

        foreach (var loan in _store.Directory.Groups.Values.Where(group => group.IsOnLoan))
        {
            (_running.GetValueOrDefault(loan.Volume) ?? Start(loan.Volume)).End();
        }
    }

    private void EndAll()
    {
        foreach (var bypass in _running.Values)
        {
            bypass.End();
        }
    }

    private void Tick()
    {
        if (_running.Count == 0 || _store.Vitals.HaltReason is not null)
        {
            _alarm.Clear();
        }

        foreach (var bypass in _running.Values)
        {
            bypass.Tick();
        }
    }

    public readonly struct Hold(Bypasses bypasses) : IDisposable
    {
        public void Dispose()
        {
            bypasses._holds--;
            bypasses.RepayOldLoans();
        }
    }
}
