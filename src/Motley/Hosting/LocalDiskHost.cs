using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>This machine's files, devices and connections.</summary>
internal sealed class LocalDiskHost(OpenDisks openDisks) : IDiskHost
{
    public int OpenCount => openDisks.Disks.Count;

    public Task<T> RunBlockingAsync<T>(Func<T> call) => Task.Run(call);

    public Task<string> SignsOfAsync(string[] paths) => Task.Run(() => string.Join(' ', paths.Select(path =>
        (Directory.GetLastWriteTimeUtc(Path.GetDirectoryName(path) ?? "/").Ticks, File.GetLastWriteTimeUtc(path).Ticks))));

    public Task<(List<FoundLabel> Found, DiskSearch Search)> SearchAsync(Guid pool, string[] paths, HostRecord? hostRecord) =>
        Task.Run(async () =>
    {
        var search = new DiskSearch(openDisks.Opener) { IsReadOnly = hostRecord?.IsReadOnly == true };
        return (await search.FindAsync(pool, paths, hostRecord), search);
    });

    public Task<List<(IDisk Disk, FoundLabel Seen)>> OpenAsync(
        List<FoundLabel> found, DiskAccess access, IDictionary<string, string> problems) =>
        Task.Run(() => openDisks.OpenAsync(found, access, problems));

    public Task<List<IDisk>> OpenNewAsync(string[] paths, bool force) => Task.Run(() => NewDisks.ClaimAsync(paths, force, openDisks));

    public Task KeepOnlyAsync(List<IDisk> kept) => openDisks.KeepOnlyAsync(kept);
}
