using Motley.Commits;
using Motley.DataPath;
using Motley.Directories;
using Motley.Loads;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Volumes;

/// <summary>What clients do to volumes. Requests are checked here, once.</summary>
internal sealed class VolumeIo(
    Vitals vitals,
    VolumeReader reader,
    VolumeWriter writer,
    VolumeZeroer zeroer,
    Flusher flusher,
    AllocationMap allocation,
    Upkeep upkeep,
    LoadMonitor monitor) : IVolumeIo
{
    private readonly Gate _changes = new();

    public ValueTask ReadAsync(VolumeEntry volume, long offsetBytes, Memory<byte> target)
    {
        // It may find damage, and the count of that has to be stored.
        upkeep.Wake();
        Note(volume, offsetBytes, target.Length, isWrite: false);
        return reader.ReadAsync(volume, offsetBytes, target);
    }

    public ValueTask WriteAsync(VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> source)
    {
        Note(volume, offsetBytes, source.Length, isWrite: true);
        return ChangeAsync(volume, offsetBytes, source.Length, () => writer.WriteAsync(volume, offsetBytes, source));
    }

    public ValueTask TrimAsync(VolumeEntry volume, long offsetBytes, long lengthBytes) =>
        ChangeAsync(volume, offsetBytes, lengthBytes, () => zeroer.TrimAsync(volume, offsetBytes, offsetBytes + lengthBytes));

    public ValueTask WriteZeroesAsync(VolumeEntry volume, long offsetBytes, long lengthBytes) =>
        ChangeAsync(volume, offsetBytes, lengthBytes, () => zeroer.WriteZeroesAsync(volume, offsetBytes, offsetBytes + lengthBytes));

    public async Task FlushAsync(VolumeEntry volume)
    {
        await flusher.FlushAsync();
        volume.ThrowIfDropped();
        volume.ThrowIfWritesWereLost();
    }

    public async Task<IReadOnlyList<VolumeRange>> GetAllocationAsync(VolumeEntry volume, long offsetBytes, long lengthBytes)
    {
        volume.CheckRange(offsetBytes, lengthBytes);
        var ranges = await allocation.DescribeAsync(volume, offsetBytes, lengthBytes);
        vitals.ThrowIfHalted();
        return ranges;
    }

    /// <summary>Waits for the changes under way, and holds back others. The caller has the turn of <see cref="VolumeAdmin"/>.</summary>
    public ValueTask<Gate.Pass> HoldChangesAsync() => _changes.CloseAsync();

    private void Note(VolumeEntry volume, long offsetBytes, int lengthBytes, bool isWrite)
    {
        if (offsetBytes >= 0 && offsetBytes < volume.SizeBytes && !vitals.IsObstructed)
        {
            monitor.Note(volume, offsetBytes, lengthBytes, isWrite);
        }
    }

    private async ValueTask ChangeAsync(VolumeEntry volume, long offsetBytes, long lengthBytes, Func<ValueTask> change)
    {
        using var pass = await _changes.ShareAsync();
        vitals.ThrowIfObstructed();
        volume.CheckRange(offsetBytes, lengthBytes);
        try
        {
            await (lengthBytes > 0 ? change() : ValueTask.CompletedTask);
        }
        catch (Exception bug) when (bug is not MotleyException)
        {
            vitals.HaltOnBug(bug);
            throw;
        }
        finally
        {
            upkeep.Wake();
        }
    }
}
