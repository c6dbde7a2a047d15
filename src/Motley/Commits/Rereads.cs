using Motley.Directories;
using Motley.Membership;

namespace Motley.Commits;

/// <summary>
/// Decides how long a batch goes on trying reads without which it would cost other blocks their redundancy or their checksums. It waits
/// for as long as a disk is failing, and tries a bad sector until that has been bad for the disk timeout. Only then is the client's write
/// put first, since it has been accepted and cannot be refused any more.
/// </summary>
internal sealed class Rereads(Vitals vitals)
{
    private const int LeastTries = 2;

    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    private long _startTime = vitals.Clock.GetTimestamp();
    private long _recoveries = vitals.Recoveries;
    private int _tries;

    /// <summary>Returns true once it is time to read again, and false if that is no use.</summary>
    /// <param name="failed">Where the last try met errors.</param>
    public async Task<bool> WaitAsync(List<Place> failed)
    {
        foreach (var disk in failed.Select(place => place.Disk).Distinct())
        {
            await OutwaitAsync(disk);
        }

        if (_recoveries != vitals.Recoveries)
        {
            (_startTime, _recoveries, _tries) = (vitals.Clock.GetTimestamp(), vitals.Recoveries, 0);
            return true;
        }

        var isRecent = vitals.Clock.GetElapsedTime(_startTime) < vitals.DiskTimeout
            && failed.Exists(place => place.Disk.BadSectors.AgeOf(place.OffsetBytes) < vitals.DiskTimeout);
        if (_tries++ >= LeastTries && !isRecent)
        {
            return false;
        }

        await SleepAsync();
        return true;
    }

    /// <summary>A pool that is being stopped gives up the disk, and with it the write, sooner than data that was flushed.</summary>
    private async Task OutwaitAsync(Member disk)
    {
        await disk.ReadErrors.CheckAsync();
        while (disk.ReadErrors.IsFailing)
        {
            await SleepAsync();
            if (vitals.IsStopping && disk.ReadErrors.HasOutlastedTimeout)
            {
                disk.TakeOut(ReadErrors.FailsEveryRead);
            }
        }
    }

    private async Task SleepAsync()
    {
        await Task.Delay(Period, vitals.Clock);
        vitals.ThrowIfHalted();
    }
}
