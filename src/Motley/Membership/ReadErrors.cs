using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Primitives;

namespace Motley.Membership;

/// <summary>
/// Tells a disk that fails every read, as behind a bad cable or a controller that resets, from one with some bad sectors.
/// <para>
/// After a run of errors the disk is probed at a few places far apart. If they all fail too it is <i>failing</i>, and nothing should be
/// concluded from its errors. It is then probed every second until it recovers. If that takes longer than the disk timeout it is taken
/// out of service, unless some volume needs it.
/// </para>
/// </summary>
internal sealed class ReadErrors(PoolDisk disk, DiskContext context)
{
    public const string FailsEveryRead = "it fails every read";

    private const int SuspiciousRun = 8;
    private const int Probes = 4;

    /// <summary>Steps of the golden ratio spread any number of probes evenly.</summary>
    private const double ProbeStep = 0.6180339887498949;

    private static readonly TimeSpan ProbePeriod = TimeSpan.FromSeconds(1);

    private Task _checking = Task.CompletedTask;
    private long? _failingSince;
    private double _lastProbe;
    private int _run;

    public bool IsFailing => _failingSince is not null && disk.InService;

    public bool HasOutlastedTimeout => _failingSince is { } since && context.RunState.Clock.GetElapsedTime(since) > context.DiskTimeout;

    public void NoteRead(IoStatus status)
    {
        _run = status switch { IoStatus.Ok => 0, IoStatus.Failed => _run + 1, _ => _run };
        if (_run >= SuspiciousRun)
        {
            _ = CheckAsync();
        }
    }

    /// <summary>If the disk's last read failed, brings <see cref="IsFailing"/> up to date.</summary>
    public Task CheckAsync()
    {
        var isOpen = context.IsRecovering || context.NeedsDisk is not null;
        if (isOpen && _run > 0 && _failingSince is null && _checking.IsCompleted && disk.InService)
        {
            _checking = context.RunState.RunInBackgroundAsync(JudgeAsync);
        }

        return _checking;
    }

    /// <summary>
    /// Recovery takes an error for damage, and then empties the logs. So a disk that is failing counts as gone, which keeps its log for
    /// its return, and any other error has to happen twice.
    /// </summary>
    public async ValueTask<IoStatus> ReadInRecoveryAsync(Func<ValueTask<IoStatus>> read)
    {
        var status = IoStatus.Failed;
        for (var tries = 0; tries < 2 && (status = await read()) == IoStatus.Failed; tries++)
        {
            await CheckAsync();
            if (IsFailing)
            {
                disk.TakeOut(fault: null);
            }
        }

        return disk.InService ? status : IoStatus.Gone;
    }

    private async Task JudgeAsync()
    {
        // The request that led to this has yet to leave the disk's queue.
        await Task.Yield();
        if (await FailsProbesAsync())
        {
            _failingSince = context.RunState.Clock.GetTimestamp();
            context.RunState.Logger.DiskFailing(disk.Name);
            _ = context.RunState.RunInBackgroundAsync(FollowAsync);
        }
    }

    private async Task FollowAsync()
    {
        for (var neededTime = context.RunState.Clock.GetTimestamp(); disk.InService;)
        {
            await Task.Delay(ProbePeriod, context.RunState.Clock);
            context.RunState.ThrowIfHalted();
            if (!await FailsProbesAsync() && disk.InService)
            {
                _failingSince = null;
                disk.BadSectors.Forget();
                context.RunState.DiskRecovered(disk.Name);
                return;
            }

            if (context.RunState.IsStopping || context.WaitsFor(disk.WithoutTimeout!))
            {
                neededTime = context.RunState.Clock.GetTimestamp();
            }
            else if (context.RunState.Clock.GetElapsedTime(neededTime) > context.DiskTimeout)
            {
                disk.TakeOut(FailsEveryRead);
            }
        }
    }

    private async Task<bool> FailsProbesAsync()
    {
        using var scratch = new BufferScope(context.BounceBlocks);
        var firstBytes = disk.Geometry.SlabsOffsetBytes;
        var blocks = (Math.Min(disk.SizeBytes, disk.Source!.SizeBytes) - firstBytes) / Block.Bytes;
        for (var probe = 0; probe < Probes; probe++)
        {
            _lastProbe = (_lastProbe + ProbeStep) % 1;
            var offsetBytes = firstBytes + ((long)(_lastProbe * blocks) * Block.Bytes);
            if (await disk.Io.RunDirectlyAsync(offsetBytes, new[] { scratch.Rent() }, Priority.Commit, isWrite: false) != IoStatus.Failed)
            {
                context.RunState.ThrowIfHalted();
                return false;
            }
        }

        return true;
    }
}
