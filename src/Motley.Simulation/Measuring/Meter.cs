using Motley.Simulation.Running;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Measuring;

/// <summary>Takes note of requests as they end. Times are those of the measured ones; throughput counts all that end meanwhile.</summary>
internal sealed class Meter(VirtualClock clock)
{
    private readonly Distribution _reads = new();
    private readonly Distribution _writes = new();
    private readonly Distribution _flushes = new();
    private readonly BatchMeans _responses = new();
    private readonly BatchMeans _gaps = new();
    private readonly Timeline _timeline = new();
    private double _originMs;
    private double _startMs;
    private double _lastEndMs;
    private double _bytes;
    private long _failures;
    private long _hits;

    public bool IsMeasuring { get; private set; }

    /// <summary>Under an overload, waits grow in step with time, so the last quarter's are over twice the second's.</summary>
    public bool WaitsKeptGrowing => _responses.MeanOfQuarter(3) > 1.4 * _responses.MeanOfQuarter(1);

    public void Start(double originMs) => _originMs = originMs;

    public void StartMeasuring() => (IsMeasuring, _startMs, _lastEndMs) = (true, clock.NowMs, clock.NowMs);

    public void AddFailure(bool isMeasured) => _failures += isMeasured ? 1 : 0;

    public void Add(in ClientRequest request, double responseMs, bool isMeasured, bool isCacheHit)
    {
        if (isMeasured)
        {
            (request.Operation switch { Operation.Read => _reads, Operation.Write => _writes, Operation.Flush => _flushes, _ => null })
                ?.Add(responseMs);
        }

        if (request.Operation == Operation.Flush)
        {
            return;
        }

        _timeline.Add(clock.NowMs - _originMs, responseMs);
        if (IsMeasuring)
        {
            _gaps.Add(clock.NowMs - _lastEndMs);
            (_lastEndMs, _bytes) = (clock.NowMs, _bytes + (request.Operation == Operation.Trim ? 0 : request.LengthBytes));
        }

        if (isMeasured)
        {
            _responses.Add(responseMs);
            _hits += isCacheHit ? 1 : 0;
        }
    }

    public Outcome Describe(Scheme scheme)
    {
        var seconds = IsMeasuring ? (clock.NowMs - _startMs) / 1000 : 0;
        var throughput = seconds > 0 ? _gaps.Count / seconds : 0;
        return new Outcome
        {
            Scheme = scheme,
            Requests = _responses.Count,
            FailedRequests = _failures,
            CacheHits = _hits,
            ElapsedSeconds = seconds,
            ThroughputPerSecond = throughput,
            ThroughputMargin = _gaps.Mean > 0 ? throughput * _gaps.Margin / _gaps.Mean : null,
            BytesPerSecond = seconds > 0 ? _bytes / seconds : 0,
            ReadMs = _reads.Describe(),
            WriteMs = _writes.Describe(),
            FlushMs = _flushes.Describe(),
            Timeline = _timeline.Describe(clock.NowMs - _originMs),
        };
    }
}
