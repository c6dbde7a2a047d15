using System.Collections.Immutable;
using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Hosting;

/// <summary>What a process holds while it works on a pool: the lock on its name, and its disks. Any thread may call it.</summary>
internal sealed class OpenDisks(DiskOpener opener, LockFile? nameLock) : IAsyncDisposable
{
    /// <summary>A disk closes when its last request has ended, which on a hung one is never.</summary>
    private static readonly TimeSpan ClosingPatience = TimeSpan.FromSeconds(2);

    private ImmutableList<IDisk> _disks = [];

    public DiskOpener Opener => opener;

    /// <summary>What stores the pool's host record, if anything does.</summary>
    public HostRecordStore? HostRecords { get; set; }

    public IReadOnlyList<IDisk> Disks => _disks;

    /// <summary>
    /// Opens local disks in order and remote ones all at once, and returns those that it could open. Throws if one is busy.
    /// </summary>
    /// <param name="found">The disks.</param>
    /// <param name="access">What for.</param>
    /// <param name="problems">Receives why each of the others could not be opened.</param>
    public async Task<List<(IDisk Disk, FoundLabel Seen)>> OpenAsync(
        List<FoundLabel> found, DiskAccess access, IDictionary<string, string> problems)
    {
        RequireDescriptors(found.Count, access);
        List<Task<IDisk>> openings = [];
        foreach (var seen in found.TakeWhile(_ => !openings.Exists(IsBusy)))
        {
            openings.Add(OpenAsync(seen.Path, access));
        }

        await ((Task)Task.WhenAll(openings)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        List<(IDisk, FoundLabel)> opened = [];
        foreach (var (opening, seen) in openings.Zip(found))
        {
            try
            {
                opened.Add((await opening, seen));
            }
            catch (MotleyException failure)
            {
                problems[seen.Path] = failure.Message.TrimEnd('.');
                if (failure.Error == MotleyError.Busy)
                {
                    throw;
                }
            }
        }

        return opened;

        static bool IsBusy(Task opening) => opening.Exception?.InnerException is MotleyException { Error: MotleyError.Busy };
    }

    /// <summary>Throws unless this process may open so many more disks.</summary>
    public void RequireDescriptors(int disks, DiskAccess access) => OpenFileLimit.Require(
        access == DiskAccess.Peek ? disks : (disks * OpenFileLimit.PerDisk) + (_disks.IsEmpty ? OpenFileLimit.PerPool : 0));

    /// <summary>Writes nothing, so a remote disk has yet to be claimed.</summary>
    public async Task<IDisk> OpenUnclaimedAsync(string path, DiskAccess access)
    {
        var disk = await opener.OpenAsync(path, access);
        ImmutableInterlocked.Update(ref _disks, disks => disks.Add(disk));
        return disk;
    }

    /// <summary>Closes all its disks but these.</summary>
    public Task KeepOnlyAsync(IEnumerable<IDisk?> kept) => CloseAsync([.. _disks.Where(disk => !kept.Contains(disk))]);

    public async ValueTask DisposeAsync()
    {
        await KeepOnlyAsync([]).ConfigureAwait(false);
        await ReleaseNameAsync().WaitAsync(new Limits().HangAfter).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>A host record that is still on its way must not land on top of the next holder's.</summary>
    private async Task ReleaseNameAsync()
    {
        await (HostRecords?.Idle ?? Task.CompletedTask).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        nameLock?.Dispose();
    }

    private async Task<IDisk> OpenAsync(string path, DiskAccess access)
    {
        var disk = await OpenUnclaimedAsync(path, access);
        try
        {
            await ((disk as LeasedDisk)?.ClaimAsync() ?? Task.CompletedTask);
            return disk;
        }
        catch
        {
            await CloseAsync([disk]);
            throw;
        }
    }

    private async Task CloseAsync(List<IDisk> spare)
    {
        ImmutableInterlocked.Update(ref _disks, disks => disks.RemoveRange(spare));
        await Task.WhenAll(spare.Select(disk => Task.Run(() => disk.DisposeAsync().AsTask()))).WaitAsync(ClosingPatience)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
