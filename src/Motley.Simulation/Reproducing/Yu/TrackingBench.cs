using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Devices.Tracking;
using Motley.Models.Drives;
using Motley.Primitives;
using Motley.Simulation.Running;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Yu;

/// <summary>One unsteady drive under head tracking, and the engine's queue to load it with.</summary>
internal sealed class TrackingBench
{
    private readonly Memory<byte>[] _block = [DummyBuffer.Bytes(Block.Bytes)];
    private readonly Dice _dice;

    public TrackingBench(DriveProfile profile, Unsteadiness unsteadiness, long seed, bool countsOverheads = false)
    {
        _dice = new Dice(seed);
        var drive = new UnsteadyDrive(profile.NewModel(countsOverheads, _dice.NextShare()), unsteadiness, (long)_dice.Next());
        Drive = new ModelledDisk(profile.Name, profile, drive, Clock);
        Disk = new TrackedDisk(Drive, Clock.Provider);
    }

    public VirtualClock Clock { get; } = new();

    public ModelledDisk Drive { get; }

    public TrackedDisk Disk { get; }

    public T Run<T>(Func<Task<T>> work, CancellationToken cancellation = default)
    {
        Task<T>? task = null;
        Clock.Run(() => task = work(), () => !cancellation.IsCancellationRequested);
        cancellation.ThrowIfCancellationRequested();
        return task!.GetAwaiter().GetResult();
    }

    /// <summary>Keeps some requests for random blocks waiting under SATF, and returns how long after its forecast each one ended.</summary>
    public async Task<List<double>> ErrorsMsAsync(int requests, int depth, double writeShare = 0)
    {
        var arm = Disk.Arm ?? throw new InvalidOperationException($"{Disk.Path} {Disk.Calibration}.");
        var queue = new DiskQueue(Disk.QueueDepth, arm, new SchedulingPolicy { Scheduler = Scheduler.Satf }, Clock.Provider);
        var errorsMs = new List<double>();
        await Task.WhenAll(Enumerable.Range(0, depth).Select(_ => ClientAsync()));
        return errorsMs;

        async Task ClientAsync()
        {
            while (requests-- > 0)
            {
                var (offsetBytes, isWrite) = (_dice.NextBelow(Disk.SizeBytes / Block.Bytes) * Block.Bytes, _dice.NextShare() < writeShare);
                await queue.Enter(offsetBytes, isWrite ? Priority.Write : Priority.Read, isWrite);
                var startMs = Clock.NowMs;
                var request = isWrite ? Disk.WriteAsync(offsetBytes, _block) : Disk.ReadAsync(offsetBytes, _block);
                var forecastMs = arm.FreeAtMs;
                Invariant.Holds(await request == IoStatus.Ok, offsetBytes);
                errorsMs.Add(Clock.NowMs - forecastMs);
                queue.Leave(Clock.NowMs - startMs);
            }
        }
    }
}
