using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Primitives;

namespace Motley.Membership;

/// <summary>What the disks of one engine share: how their requests are ordered, how long they are waited for, and their names.</summary>
internal sealed class DiskContext(PoolRunState runState)
{
    public PoolRunState RunState => runState;

    public DiskNameTable Names { get; } = new();

    public SchedulingPolicy Schedule { get; init; } = new();

    /// <inheritdoc cref="Limits.HardDiskIops"/>
    public int HardDiskIops { get; init; }

    /// <inheritdoc cref="Limits.HangAfter"/>
    public TimeSpan DiskTimeout { get; init; } = new Limits().HangAfter;

    /// <summary>What disks that may hang get in place of the engine's buffers.</summary>
    public BlockPool BounceBlocks { get; } = new();

    /// <summary>Whether some volume cannot do without a device. Null until the pool has been opened.</summary>
    public Func<IDisk, bool>? NeedsDisk { get; set; }

    /// <summary>The logs are being replayed.</summary>
    public bool IsRecovering { get; set; }

    /// <summary>The lack of room that keeps the pool read-only, if that is the reason.</summary>
    public HostSpaceShortage? Shortage { get; set; }

    /// <summary>Says whether a disk that has no room is to be taken out of service instead of waited for.</summary>
    public Func<PoolDisk, bool> IsNotWorthWaitingFor { get; set; } = _ => false;

    /// <summary>Whether a device is waited for beyond its timeout.</summary>
    public bool WaitsFor(IDisk device) => !runState.IsStopping && runState.HaltReason is null && NeedsDisk?.Invoke(device) == true;
}
