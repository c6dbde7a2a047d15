using System.Runtime.ExceptionServices;
using Motley.Primitives;
using Motley.Simulation.Measuring;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Running;

/// <summary>
/// The clients of one simulation.
/// <code>
///   | warm-up | measured requests | cool-down: until the last measured one has ended |
/// </code>
/// The cool-down keeps the last measured requests from having the disks to themselves. Where writes end in a cache as fast as clients
/// can make them, all writes are put in place at each end of the measurement instead, so that it pays for just its own.
/// </summary>
internal sealed class Run(Scenario scenario, VirtualClock clock)
{
    /// <summary>A closed client's request takes at least this long, even if no disk is needed.</summary>
    private const double LeastRequestMs = 0.001;

    /// <summary>Once the backlog is at its limit, this many more requests show what the pool can do.</summary>
    private const int RequestsWhenSaturated = 50_000;

    private readonly ModelledPool _pool = new(scenario, clock);
    private readonly Meter _meter = new(clock);
    private readonly Signal _ended = new();
    private readonly Thinking _thinking = new(scenario.Workload, new Dice(scenario.Seed + 1));
    private readonly BlockCache? _cache = scenario.CacheBytes > 0 ? new BlockCache(scenario.CacheBytes) : null;
    private readonly List<(double AtSeconds, string What)> _warming = [];
    private long _firstMeasured = scenario.ChosenWarmUp;
    private long _endMeasured = scenario.ChosenWarmUp + scenario.ChosenRequests;
    private long _issued;
    private int _backlog;
    private int _measuredBacklog;
    private int _lastBacklog;
    private bool _backlogHitLimit;
    private double _originMs;
    private bool _hasClipped;
    private Task _events = Task.CompletedTask;

    /// <summary>An error in work that nobody waits for. It ends the run.</summary>
    public ExceptionDispatchInfo? Failure { get; private set; }

    private bool FlushesAtEnds => !scenario.IsClassic && scenario.ChosenDepth is not null;

    private bool WantsMore => (_issued < _endMeasured && !(scenario.EndsWithEvents && _events.IsCompleted))
        || (_measuredBacklog > 0 && !FlushesAtEnds && !_backlogHitLimit && scenario.Workload is SyntheticWorkload
            && !scenario.EndsWithEvents && _issued < _endMeasured + Math.Max(SimulationLimits.Backlog, scenario.ChosenRequests / 10));

    public async Task<Outcome> RunAsync()
    {
        await _pool.CreateAsync(bug => Failure ??= ExceptionDispatchInfo.Capture(bug));
        _meter.Start(_originMs = clock.NowMs);
        _ = WatchAsync(FollowWarmingAsync());
        var script = new EventScript(_pool, clock);
        _events = WatchAsync(script.RunAsync(scenario.Events, oneAtATime: scenario.StartsAfterEvents));
        if (scenario.StartsAfterEvents)
        {
            await _events;
            _meter.Start(_originMs = clock.NowMs);
        }

        if (scenario.Workload is IdleWorkload)
        {
            StartMeasuring();
            await _events;
        }

        using var requests = RequestSource.Of(scenario, _pool.Volume.SizeBytes).GetEnumerator();
        if (scenario.ChosenDepth is not { } depth)
        {
            await ArriveAsync(requests);
        }
        else
        {
            await RunClientsAsync(requests, depth, () => FlushesAtEnds ? _issued < _firstMeasured : WantsMore);
            await RunClientsAsync(requests, FlushesAtEnds ? depth : 0, () => WantsMore);
        }

        while (_measuredBacklog > 0)
        {
            await _ended.WaitAsync();
        }

        return Describe() with
        {
            Happenings = [.. script.Happenings.Concat(_warming).OrderBy(happening => happening.AtSeconds)],
            Jobs = script.Jobs,
            RebuildSeconds = script.RebuildSeconds,
        };
    }

    private async Task FollowWarmingAsync()
    {
        if (_pool.Engine.Warmer.IsRunning)
        {
            await _pool.Engine.Warmer.WaitAsync();
            _warming.Add(((clock.NowMs - _originMs) / 1000, "The server is warm."));
        }
    }

    private async Task ArriveAsync(IEnumerator<ClientRequest> requests)
    {
        while (WantsMore && requests.MoveNext())
        {
            await clock.Until(_originMs + requests.Current.AtMs);
            while (_backlog >= SimulationLimits.Backlog)
            {
                NoteSaturation();
                await _ended.WaitAsync();
            }

            _ = ServeAsync(requests.Current);
        }
    }

    private async Task RunClientsAsync(IEnumerator<ClientRequest> requests, int depth, Func<bool> wantsMore)
    {
        foreach (var client in Enumerable.Range(0, depth).Select(_ => WatchAsync(RunClientAsync(requests, wantsMore))).ToList())
        {
            await client;
        }

        try
        {
            if (FlushesAtEnds)
            {
                await _pool.ServeAsync(Operation.Flush, 0, 0);
                await _pool.Engine.SettleWritesAsync();
            }
        }
        catch (MotleyException failure) when (IsLostToDisks(failure))
        {
            // The requests that met those disks have been counted as failed.
        }
    }

    private async Task RunClientAsync(IEnumerator<ClientRequest> requests, Func<bool> wantsMore)
    {
        while (wantsMore() && requests.MoveNext())
        {
            var (startMs, earliestMs) = (clock.NowMs, clock.NowMs + LeastRequestMs);
            await ServeAsync(requests.Current);
            var thinkMs = _thinking.NextMs(clock.NowMs - startMs);
            if (thinkMs > 0 || clock.NowMs < earliestMs)
            {
                await clock.Until(Math.Max(earliestMs, clock.NowMs + thinkMs));
            }
        }
    }

    private async Task ServeAsync(ClientRequest request)
    {
        if (_issued >= _firstMeasured && !_meter.IsMeasuring)
        {
            StartMeasuring();
        }

        var (startMs, isMeasured) = (clock.NowMs, _issued >= _firstMeasured && _issued < _endMeasured);
        _issued += request.Operation == Operation.Flush ? 0 : 1;
        (_backlog, _measuredBacklog) = (_backlog + 1, _measuredBacklog + (isMeasured ? 1 : 0));
        _lastBacklog = isMeasured ? _backlog : _lastBacklog;
        var (offsetBytes, lengthBytes) = _pool.Fit(request);
        _hasClipped |= lengthBytes < request.LengthBytes;
        request = lengthBytes < request.LengthBytes ? request with { LengthBytes = lengthBytes } : request;
        try
        {
            var isHit = _cache?.Touch(request.Operation, offsetBytes, lengthBytes) == true;
            if (!isHit)
            {
                await _pool.ServeAsync(request.Operation, offsetBytes, lengthBytes);
            }

            _meter.Add(request, clock.NowMs - startMs, isMeasured, isHit);
        }
        catch (MotleyException failure) when (IsLostToDisks(failure))
        {
            _meter.AddFailure(isMeasured && request.Operation != Operation.Flush);
        }
        catch (Exception bug)
        {
            Failure ??= ExceptionDispatchInfo.Capture(_pool.Bug ?? bug);
        }

        (_backlog, _measuredBacklog) = (_backlog - 1, _measuredBacklog - (isMeasured ? 1 : 0));
        _ended.Raise();
    }

    private void StartMeasuring()
    {
        _meter.StartMeasuring();
        _pool.Disks.ToList().ForEach(disk => disk.ResetCounts());
    }

    private void NoteSaturation()
    {
        if (!_backlogHitLimit)
        {
            _backlogHitLimit = true;
            _firstMeasured = Math.Min(_firstMeasured, _issued);
            _endMeasured = Math.Min(Math.Min(_endMeasured, _firstMeasured + scenario.ChosenRequests), _issued + RequestsWhenSaturated);
        }
    }

    private async Task WatchAsync(Task work)
    {
        try
        {
            await work;
        }
        catch (Exception error)
        {
            Failure ??= ExceptionDispatchInfo.Capture(error);
        }
    }

    private bool IsLostToDisks(MotleyException failure) => failure.Error == MotleyError.Unavailable && _pool.Bug is null;

    private Outcome Describe()
    {
        var outcome = _meter.Describe(scenario.ChosenScheme);
        var disks = _pool.Disks.Select((disk, number) => disk.Describe(1000 * outcome.ElapsedSeconds, _pool.HasFailed(number))).ToList();

        // Short of the limit, an overload shows as waits that grow to the end, behind a busy disk or a long backlog.
        var isBehind = _lastBacklog >= 32 && (disks.Max(disk => disk.Utilization) > 0.98 || _lastBacklog > outcome.Requests / 50);
        return outcome with
        {
            VolumeBytes = _pool.Volume.SizeBytes,
            IsSaturated = _backlogHitLimit || (scenario.ChosenDepth is null && isBehind && _meter.WaitsKeptGrowing),
            Disks = disks,
            Layout = _pool.Layout,
            Warnings = [.. Caveats.Of(scenario, outcome, _pool.Volume.SizeBytes, _hasClipped)],
        };
    }
}
