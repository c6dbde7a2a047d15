using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>All that the <see cref="HotplugMonitor"/> asks of the machine. The torture test puts one in memory in its place.</summary>
internal interface IDiskHost
{
    /// <summary>How many disks are open.</summary>
    int OpenCount { get; }

    /// <summary>Runs a call that can block, away from the executor.</summary>
    Task<T> RunBlockingAsync<T>(Func<T> call);

    /// <summary>A text that changes if a disk is put at one of the paths, or beside it.</summary>
    Task<string> SignsOfAsync(string[] paths);

    /// <summary>Finds a pool's disks at some paths, and where a host record suggests. The search tells why other paths gave none.</summary>
    Task<(List<FoundLabel> Found, DiskSearch Search)> SearchAsync(Guid pool, string[] paths, HostRecord? hostRecord);

    /// <inheritdoc cref="OpenDisks.OpenAsync(List{FoundLabel}, DiskAccess, IDictionary{string, string})"/>
    Task<List<(IDisk Disk, FoundLabel Seen)>> OpenAsync(List<FoundLabel> found, DiskAccess access, IDictionary<string, string> problems);

    /// <summary>Checks and opens disks that are to be overwritten.</summary>
    Task<List<IDisk>> OpenNewAsync(string[] paths, bool force);

    /// <summary>Closes all the open disks but these.</summary>
    Task KeepOnlyAsync(List<IDisk> kept);
}
