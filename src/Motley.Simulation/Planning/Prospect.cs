using Motley.Models.Reliability;

namespace Motley.Simulation.Planning;

/// <summary>What one scheme, or one classic array, would make of some disks.</summary>
/// <param name="Name">The scheme's, or the RAID level's.</param>
/// <param name="UsableBytes">The largest volume.</param>
/// <param name="LimitBytes">All the disks but for as many of the largest as it can lose. Nothing that is as safe can hold more.</param>
/// <param name="Healthy">With all its disks.</param>
/// <param name="Degraded">Without the largest, unless that loses data.</param>
/// <param name="Rebuild">Of that disk.</param>
/// <param name="Loss">How soon it loses any data, be that one block.</param>
internal sealed record Prospect(
    string Name, long UsableBytes, long LimitBytes, Speeds Healthy, Speeds? Degraded, Rebuilding? Rebuild, DataLoss Loss)
{
    public int FailuresTolerated => Loss.FailuresTolerated;

    public double MttdlYears => Loss.MeanHours / PoolRisk.HoursPerYear;

    public double TenYearLoss => Loss.ChanceWithin(10 * PoolRisk.HoursPerYear);
}

/// <param name="Seconds">With no clients.</param>
/// <param name="NeedsNewDisk">Otherwise it goes into free space, and starts by itself.</param>
/// <param name="HeldBytes">What the lost disk held.</param>
internal sealed record Rebuilding(double Seconds, bool NeedsNewDisk, double HeldBytes)
{
    public double RepairHours => (Seconds / 3600) + (NeedsNewDisk ? PoolRisk.HoursToReact : 0);
}
