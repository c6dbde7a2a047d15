using Motley.Models.Drives;

namespace Motley.Simulation;

/// <summary>
/// Something that happens this long after the first request. Disks are numbered from 0, in the order in which they joined.
/// </summary>
internal abstract record DiskEvent(double AtSeconds)
{
    public sealed record Fail(double AtSeconds, int Disk) : DiskEvent(AtSeconds);

    public sealed record Add(double AtSeconds, DriveProfile Drive) : DiskEvent(AtSeconds)
    {
        /// <summary>Its failure domain, if not the next in turn.</summary>
        public string? Domain { get; init; }
    }

    public sealed record Remove(double AtSeconds, int Disk) : DiskEvent(AtSeconds);

    public sealed record Balance(double AtSeconds) : DiskEvent(AtSeconds);

    public sealed record Convert(double AtSeconds, Scheme Scheme) : DiskEvent(AtSeconds);

    /// <summary>The volume takes all the free space, and all of it is written.</summary>
    public sealed record Fill(double AtSeconds) : DiskEvent(AtSeconds);

    /// <summary>Rebuilds the disks that have failed into the pool's free space.</summary>
    public sealed record Rebuild(double AtSeconds) : DiskEvent(AtSeconds);

    /// <summary>Takes a snapshot of the volume, and keeps it.</summary>
    public sealed record TakeSnapshot(double AtSeconds) : DiskEvent(AtSeconds);

    public sealed record Scrub(double AtSeconds) : DiskEvent(AtSeconds);

    /// <summary>Takes a disk out, and rebuilds it onto a new one: of the same kind, unless another is given.</summary>
    public sealed record Replace(double AtSeconds, int Disk, DriveProfile? Drive) : DiskEvent(AtSeconds);
}
