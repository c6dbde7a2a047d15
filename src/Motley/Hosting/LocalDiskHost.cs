using Motley.Disks;
using Motley.Disks.Linux;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>This machine's files, devices and connections.</summary>
internal sealed class LocalDiskHost(Holdings holdings) : IDiskHost
{
    public int OpenCount => holdings.Disks.Count;

    public Task<T> RunBlockingAsync<T>(Func<T> call) => Task.Run(call);

    public Task<string> SignsOfAsync(string[] paths) => Task.Run(() => string.Join(' ', paths.Select(path =>
        (Directory.GetLastWriteTimeUtc(Path.GetDirectoryName(path) ?? "/").Ticks, File.GetLastWriteTimeUtc(path).Ticks))));

    public Task<(List<Sighting> Found, DiskSearch Search)> SearchAsync(Guid pool, string[] paths, PoolNote? note) => Task.Run(async () =>
    {
        var search = new DiskSearch(holdings.Opener);
        return (await search.FindAsync(pool, paths, note), search);
    });

    public Task<List<(IDisk Disk, Sighting Seen)>> OpenAsync(
        List<Sighting> found, DiskAccess access, IDictionary<string, string> problems) =>
        Task.Run(() => holdings.OpenAsync(found, access, problems));

    public Task<List<IDisk>> OpenNewAsync(string[] paths, bool force) => Task.Run(() => NewDisks.ClaimAsync(paths, force, holdings));

    public Task KeepOnlyAsync(List<IDisk> kept) => holdings.KeepOnlyAsync(kept);
}
