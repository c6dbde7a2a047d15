using Motley.Models.Drives;

namespace Motley.Models.Queueing;

internal enum Access
{
    Read,
    Write,

    /// <summary>A read and then a write of the same sectors, with nothing in between.</summary>
    ReadModifyWrite,
}

/// <summary>How long a drive takes over requests at random places, first come first served, without the controller's overheads.</summary>
internal abstract class ServiceTimes
{
    /// <summary>The mean before a read.</summary>
    public abstract double MeanSeekMs { get; }

    /// <summary>Takes time in proportion to a disk's cylinders, so keep the result.</summary>
    /// <param name="drive">The drive.</param>
    /// <param name="spanBytes">How much of it, from its start, the requests fall in. Unless given, all of it.</param>
    public static ServiceTimes Of(DriveProfile drive, long? spanBytes = null) => drive switch
    {
        HardDiskProfile disk => new HardDiskServiceTimes(disk, spanBytes ?? disk.SizeBytes),
        SsdProfile ssd => new SsdServiceTimes(ssd),
        _ => throw new ArgumentException($"No formulas are known for a {drive.GetType().Name}.", nameof(drive)),
    };

    /// <summary>How long a request holds up the others. Utilization, waits and the greatest throughput follow from this.</summary>
    public abstract Moments Busy(Access access, long bytes);

    /// <summary>How long a request takes on an idle drive. Add this to a wait. It differs only on a drive that overlaps requests.</summary>
    public virtual Moments Alone(Access access, long bytes) => Busy(access, bytes);
}
