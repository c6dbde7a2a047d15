using Motley.Devices;

namespace Motley.Membership;

/// <summary>
/// The lack of room on a host that kept a pool from being recovered, so that it was opened only for reading.
/// <para>
/// The opening that failed has left the disks as a crash would, with some writes not yet made. Making one of those late changes nothing
/// that recovery relies on, and tells whether it is worth opening again.
/// </para>
/// </summary>
/// <param name="disks">The disks, as the opening that failed had them.</param>
internal sealed class HostSpaceShortage(IReadOnlyList<PoolDisk> disks)
{
    private static readonly TimeSpan TryEvery = TimeSpan.FromSeconds(1);

    private readonly PoolDisk _first = disks.First(disk => disk.Io.RepeatRefusedWrite is not null);
    private Task<IoStatus> _try = Task.FromResult(IoStatus.NoSpace);
    private bool _isStopped;

    public string Path => _first.Path;

    public bool Affects(PoolDisk disk) => disks.Any(full => full.Io.IsFull && full.Record.Id == disk.Record.Id);

    /// <summary>Once there is room, says so again and again until it is stopped.</summary>
    public async Task WatchAsync(TimeProvider clock, Action foundRoom)
    {
        await Task.Delay(TryEvery, clock);
        for (; !_isStopped; await Task.Delay(TryEvery, clock))
        {
            if (await _try != IoStatus.NoSpace || await (_try = _first.Io.RepeatRefusedWrite!().AsTask()) != IoStatus.NoSpace)
            {
                foundRoom();
            }
        }
    }

    /// <summary>Ends when no write can reach the disk any more.</summary>
    public Task StopAsync()
    {
        _isStopped = true;
        return _try;
    }
}
