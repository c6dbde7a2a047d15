using Motley.Disks;
using Motley.Disks.Linux;

namespace Motley.Hosting;

/// <summary>What a process holds while it works on a pool: the lock on its name, and its disks.</summary>
internal sealed class Holdings(LockFile? nameLock) : IAsyncDisposable
{
    private readonly List<IDisk> _disks = [];

    public IReadOnlyList<IDisk> Disks => _disks;

    public IDisk Open(string path, DiskAccess access)
    {
        _disks.Add(FileDisk.Open(path, access));
        return _disks[^1];
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var disk in _disks)
        {
            await disk.DisposeAsync().ConfigureAwait(false);
        }

        nameLock?.Dispose();
    }
}
