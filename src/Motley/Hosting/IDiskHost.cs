using Motley.Disks;
using Motley.Disks.Linux;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>All that the <see cref="Sentry"/> asks of the machine. The torture test puts one in memory in its place.</summary>
internal interface IDiskHost
{
    /// <summary>How many disks are open.</summary>
    int OpenCount { get; }

    /// <summary>Runs a call that can block, away from the strand.</summary>
    Task<T> RunBlockingAsync<T>(Func<T> call);

    /// <summary>A text that changes if a disk is put at one of the paths, or beside it.</summary>
    Task<string> SignsOfAsync(string[] paths);

    /// <summary>Finds a pool's disks at some paths, and where a note suggests. The search tells why other paths gave none.</summary>
    Task<(List<Sighting> Found, DiskSearch Search)> SearchAsync(Guid pool, string[] paths, PoolNote? note);

    /// <inheritdoc cref="Holdings.OpenAsync(List{Sighting}, DiskAccess, IDictionary{string, string})"/>
    Task<List<(IDisk Disk, Sighting Seen)>> OpenAsync(List<Sighting> found, DiskAccess access, IDictionary<string, string> problems);

    /// <summary>Checks and opens disks that are to be overwritten.</summary>
    Task<List<IDisk>> OpenNewAsync(string[] paths, bool force);

    /// <summary>Closes all the open disks but these.</summary>
    Task KeepOnlyAsync(List<IDisk> kept);
}
