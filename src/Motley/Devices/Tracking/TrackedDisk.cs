using System.Runtime.CompilerServices;
using Motley.Models.Drives;
using Motley.Primitives;

namespace Motley.Devices.Tracking;

/// <summary>
/// Works out where a disk's heads are from how long its reads take, after Yu's thesis on the SR-Array. It never writes of its own accord.
/// <code>
///   RotationSurvey  -->  Spindle     when an angle is under the head   \
///   ZoneSurvey      -->  TrackMap    where a block lies                 }  TrackedArm
///   SeekSurvey      -->  SeekTable   how long the arm takes            /
/// </code>
/// Until a calibration has succeeded it only passes requests on. From then on it asks for one at a time, since a disk that holds several
/// chooses their order itself. Everything here runs on the executor.
/// </summary>
internal sealed class TrackedDisk(IDisk disk, TimeProvider clock) : IDisk
{
    /// <summary>How long the platters may go unobserved before a read is spent on them.</summary>
    private const double ResyncMs = 2000;

    /// <summary>A disk that has had no request for this long is left in peace, so that it can spin down.</summary>
    private const double RestMs = 120_000;

    private readonly ProbeLock _probeLock = new();
    private readonly CancellationTokenSource _closing = new();
    private TrackedArm? _arm;
    private bool _isCalibrating;
    private bool _isKeepingTime;
    private double _lastRequestMs;

    public IDisk Inner => disk;

    public string Path => disk.Path;

    public long SizeBytes => disk.SizeBytes;

    public int QueueDepth => _arm is null ? disk.QueueDepth : 1;

    public IArm? Arm => _arm;

    public bool MayHang => disk.MayHang;

    /// <summary>What the last calibration found, or null if none has ended.</summary>
    public Calibration? Calibration { get; private set; }

    /// <summary>How the predictions have fared since then, or null if there is no <see cref="Arm"/>.</summary>
    public TrackingScore? Score => _arm?.Score;

    private double NowMs => Probe.NowMsOn(clock);

    /// <summary>Surveys the disk, taking turns with other requests. There is no <see cref="Arm"/> meanwhile. One call at a time.</summary>
    /// <exception cref="OperationCanceledException">It was cancelled. A disk that cannot be tracked is a result.</exception>
    public async Task<Calibration> CalibrateAsync(CalibrationBudget? budget = null, CancellationToken cancellation = default)
    {
        Invariant.Holds(!_isCalibrating, Path);
        (_isCalibrating, _arm, Calibration, budget) = (true, null, null, budget ?? new());
        using var deadline = new CancellationTokenSource(budget.Time, clock);
        using var any = CancellationTokenSource.CreateLinkedTokenSource(cancellation, deadline.Token, _closing.Token);
        var probe = new Probe(disk, _probeLock, clock, budget.Reads, any.Token);
        var startMs = NowMs;
        try
        {
            var spindle = await RotationSurvey.RunAsync(probe);
            var map = await ZoneSurvey.RunAsync(new AngleProbe(probe, spindle));
            var arm = new TrackedArm(spindle, map, await SeekSurvey.RunAsync(probe, spindle, map));
            await arm.ResyncAsync(probe);
            _arm = arm;
            return Conclude(new() { TurnMs = spindle.TurnMs, Zones = map.Zones });
        }
        catch (UntrackableException untrackable)
        {
            return Conclude(new() { StopReason = untrackable.Message });
        }
        catch (OperationCanceledException) when (deadline.IsCancellationRequested)
        {
            return Conclude(new() { StopReason = "could not be surveyed in the time allowed" });
        }
        finally
        {
            _isCalibrating = false;
        }

        Calibration Conclude(Calibration found) =>
            Calibration = found with { Reads = probe.Reads, Took = TimeSpan.FromMilliseconds(NowMs - startMs) };
    }

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
        TrackAsync(offsetBytes, targets, isWrite: false);

    public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources) =>
        TrackAsync(offsetBytes, sources, isWrite: true);

    public async ValueTask<IoStatus> FlushAsync()
    {
        using var pass = await _probeLock.EnterAsync();
        return await disk.FlushAsync();
    }

    /// <summary>Cancels any calibration, and starts no more reads of its own. Whoever opened the disk closes it.</summary>
    public ValueTask DisposeAsync()
    {
        _closing.Cancel();
        return default;
    }

    private static long LengthBytes(ReadOnlySpan<Memory<byte>> buffers)
    {
        var bytes = 0L;
        foreach (var buffer in buffers)
        {
            bytes += buffer.Length;
        }

        return bytes;
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<IoStatus> TrackAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, bool isWrite)
    {
        using var pass = await _probeLock.EnterAsync();
        var arm = _arm;
        var forecast = arm?.Start(_lastRequestMs = NowMs, offsetBytes, LengthBytes(buffers.Span), isWrite);
        if (arm is not null && !_isKeepingTime && !_closing.IsCancellationRequested)
        {
            _ = KeepTimeAsync();
        }

        var status = await (isWrite ? disk.WriteAsync(offsetBytes, buffers) : disk.ReadAsync(offsetBytes, buffers));
        if (status == IoStatus.Ok && pass.WasAlone)
        {
            arm?.End(NowMs, forecast!.Value);
        }

        if (pass.IsLast)
        {
            arm?.Rest(NowMs);
        }

        return status;
    }

    /// <summary>Clients' reads keep the spindle in step for nothing. This fills the silences, for as long as the disk is in use.</summary>
    private async Task KeepTimeAsync()
    {
        var probe = new Probe(disk, _probeLock, clock, mostReads: long.MaxValue, _closing.Token);
        _isKeepingTime = true;
        try
        {
            while (NowMs - _lastRequestMs < RestMs)
            {
                await probe.PauseAsync(ResyncMs);
                if (_arm is not { } arm)
                {
                    return;
                }

                if (!(NowMs - arm.LastFixMs < ResyncMs))
                {
                    await arm.ResyncAsync(probe);
                }
            }
        }
        catch (Exception stop) when (stop is UntrackableException or OperationCanceledException)
        {
            // The engine judges a failing disk by its own requests, and the next of those starts this again.
        }
        finally
        {
            _isKeepingTime = false;
        }
    }
}
