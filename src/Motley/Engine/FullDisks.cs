using Motley.Devices.Linux;
using Motley.Membership;
using Motley.Metadata;
using static Motley.Engine.DiskRules;

namespace Motley.Engine;

/// <summary>
/// The way out when the file system under a sparse disk stays full.
/// <para>
/// Every commit goes to every disk in service, so such a disk holds up even the commit that would say it is to go. It is therefore
/// taken out of service first, as if a write had failed, and what it held is then rebuilt from the others. That lowers the protection of
/// data for a while. So it is done only to a disk that the user has told to go, and only if the pool can then write again.
/// </para>
/// </summary>
internal sealed class FullDisks(PoolMetadata metadata, PoolRunState runState)
{
    /// <summary>Whether a disk that has no room should be taken out of service at once, instead of being waited for.</summary>
    public bool IsNotWorthWaitingFor(PoolDisk disk) =>
        !metadata.Disks.Contains(disk)
        || (disk.Record.IsLeaving && metadata.CountInService() > 1 && AllFull().All(full => full == disk)
            && metadata.VolumeNeeding([disk]) is null);

    /// <summary>Runs a command that tells a disk to go, and takes the disk out of service if its own lack of room is in the way.</summary>
    /// <param name="disk">The disk.</param>
    /// <param name="command">May be run again after it has failed for lack of room.</param>
    /// <param name="check">Throws if the command would be refused.</param>
    /// <param name="force">Even if a volume needs the disk, and along with other full disks if none needs those.</param>
    public async Task GetRidOfAsync(PoolDisk disk, Func<Task> command, Func<Task> check, bool force = false)
    {
        try
        {
            await command();
            return;
        }
        catch (MotleyException failure) when (failure.IsHostFull && runState.HaltReason is null && AllFull().Contains(disk))
        {
            await check();
        }

        var full = AllFull().Union([disk]).ToList();
        var (other, needy) = (full.Find(other => other != disk), metadata.VolumeNeeding(full));
        var advice = "Free some space there, or stop the pool, move the files to a larger file system, and run: motley import DIR";
        var canAllGo = needy is null && full.Count < metadata.CountInService();
        Refuse(
            other is not null && !(force && canAllGo),
            $"the file system that holds {other?.Name} is full too, so the pool could not write without {disk.Name} either. " +
            (canAllGo ? $"{advice}. To do without both: motley disk fail {metadata.Name} {disk.Name.ShortId} --force" : advice));
        Refuse(
            (needy is not null && !force) || metadata.CountInService() == 1,
            $"the pool cannot do without {disk.Name}, and cannot copy it while its file system is full. {advice}");

        if (runState.IsReadOnly)
        {
            throw new InTheWayException(full);
        }

        full.ForEach(poolDisk => poolDisk.TakeOut(PoolDisk.NoRoom));
        await runState.OutwaitFullHostAsync(command);
    }

    private static bool ShareFileSystem(PoolDisk one, PoolDisk other) =>
        (one.Source, other.Source) is (FileDisk { Identity: { IsBlockDevice: false } first }, FileDisk { Identity: var second })
        && !second.IsBlockDevice && first.Device == second.Device;

    /// <summary>With those that have only not been written to yet.</summary>
    private List<PoolDisk> AllFull()
    {
        var known = metadata.DisksInService.Where(disk => disk.Io.IsFull).ToList();
        return [.. metadata.DisksInService.Where(disk => known.Exists(full => full == disk || ShareFileSystem(disk, full)))];
    }

    /// <summary>Asks for the command to be given again to an engine that was opened without these disks. This one cannot write.</summary>
    public sealed class InTheWayException(IReadOnlyList<PoolDisk> disks) : Exception
    {
        public IReadOnlyList<PoolDisk> Disks => disks;
    }
}
