using System.Collections.Immutable;
using Motley.Disks;
using Motley.Disks.Linux;

namespace Motley.Hosting;

/// <summary>What a process holds while it works on a pool: the lock on its name, and its disks. Any thread may call it.</summary>
internal sealed class Holdings(LockFile? nameLock) : IAsyncDisposable
{
    /// <summary>A disk closes when its last request has ended, which on a hung one is never.</summary>
    private static readonly TimeSpan ClosingPatience = TimeSpan.FromSeconds(2);

    private ImmutableList<FileDisk> _disks = [];

    public IReadOnlyList<FileDisk> Disks => _disks;

    public FileDisk Open(string path, DiskAccess access)
    {
        var disk = FileDisk.Open(path, access);
        ImmutableInterlocked.Update(ref _disks, disks => disks.Add(disk));
        return disk;
    }

    /// <summary>Closes all its disks but these.</summary>
    public async Task KeepOnlyAsync(IEnumerable<IDisk?> kept)
    {
        var spare = _disks.Where(disk => !kept.Contains(disk)).ToList();
        ImmutableInterlocked.Update(ref _disks, disks => disks.RemoveRange(spare));
        await Task.WhenAll(spare.Select(disk => Task.Run(() => disk.DisposeAsync().AsTask()))).WaitAsync(ClosingPatience)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public async ValueTask DisposeAsync()
    {
        await KeepOnlyAsync([]).ConfigureAwait(false);
        nameLock?.Dispose();
    }
}
