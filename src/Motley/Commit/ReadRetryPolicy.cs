using Motley.Membership;
using Motley.Metadata;

namespace Motley.Commit;

/// <summary>
/// Decides how long a batch goes on trying reads without which it would cost other blocks their redundancy or their checksums. It waits
/// for as long as a disk is failing, and tries a bad sector until that has been bad for the disk timeout. Only then is the client's write
/// put first, since it has been accepted and cannot be refused any more.
/// </summary>
internal sealed class ReadRetryPolicy(PoolRunState runState)
{
    private const int LeastTries = 2;

    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    private long _startTime = runState.Clock.GetTimestamp();
    private long _recoveries = runState.Recoveries;
    private int _tries;

    /// <summary>Returns true once it is time to read again, and false if that is no use.</summary>
    /// <param name="failed">Where the last try met errors.</param>
    public async Task<bool> WaitAsync(List<DiskAddress> failed)
    {
        foreach (var disk in failed.Select(address => address.Disk).Distinct())
        {
            await OutwaitAsync(disk);
        }

        if (_recoveries != runState.Recoveries)
        {
            (_startTime, _recoveries, _tries) = (runState.Clock.GetTimestamp(), runState.Recoveries, 0);
            return true;
        }

        var isRecent = failed.Exists(address =>
            runState.Clock.GetElapsedTime(_startTime) < address.Disk.Timeout
                && address.Disk.BadSectors.AgeOf(address.OffsetBytes) < address.Disk.Timeout);
        if (_tries++ >= LeastTries && !isRecent)
        {
            return false;
        }

        await SleepAsync();
        return true;
    }

    /// <summary>A pool that is being stopped gives up the disk, and with it the write, sooner than data that was flushed.</summary>
    private async Task OutwaitAsync(PoolDisk disk)
    {
        await disk.ReadErrors.CheckAsync();
        while (disk.ReadErrors.IsFailing)
        {
            await SleepAsync();
            if (runState.IsStopping && disk.ReadErrors.HasOutlastedTimeout)
            {
                disk.TakeOut(ReadErrors.FailsEveryRead);
            }
        }
    }

    private async Task SleepAsync()
    {
        await Task.Delay(Period, runState.Clock);
        runState.ThrowIfHalted();
    }
}
