using Motley.DataPath;
using Motley.Directories;
using Motley.Runtime;
using Motley.Volumes;

namespace Motley.Bypassing;

/// <summary>Ends a diversion without a swap: writes the blocks that have taken it to their own places, like any other overwrite.</summary>
internal sealed class Homecoming(VolumeEntry volume, Store store, VolumeParts parts)
{
    private const int ChunkBlocks = 512;

    private Memory<byte> _buffer;

    /// <summary>If it throws, the diversion remains, and this can be run again.</summary>
    public async Task RunAsync(Diversion diversion)
    {
        diversion.IsOpen = false;
        try
        {
            while (diversion.Next(hasTaken: true, diversion.FirstBlock) is var first && first < diversion.EndBlock)
            {
                await CopyAsync(first, (int)Math.Min(ChunkBlocks, diversion.Next(hasTaken: false, first) - first));
            }

            volume.Diversions.Remove(diversion);
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable && store.Vitals.HaltReason is null)
        {
            Lose(diversion);
        }
    }

    /// <summary>Gives up the writes that are on a diversion, so that nobody reads the old bytes at home instead.</summary>
    public void Lose(Diversion diversion)
    {
        for (var block = diversion.FirstBlock; (block = diversion.Next(hasTaken: true, block)) < diversion.EndBlock; block++)
        {
            var (group, groupBlock, _) = volume.LocateHome(block, 1);
            store.Lose(new RowKey(group!, group!.Shape.Locate(groupBlock).Row));
        }

        volume.Diversions.Remove(diversion);
    }

    /// <summary>Stops short if a client changes any of the blocks meanwhile.</summary>
    private async Task CopyAsync(long first, int blocks)
    {
        _buffer = _buffer.IsEmpty ? store.Blocks.Buffer(ChunkBlocks * Block.Bytes) : _buffer;
        using var watch = parts.Intake.StartWatching(volume, first, blocks);
        await parts.Reader.ReadBlocksAsync(volume, first, _buffer[..(blocks * Block.Bytes)]);
        for (var done = 0; done < blocks && !watch.HasChanged;)
        {
            if (parts.Intake.Admit(volume, first + done) is { } wait)
            {
                await wait;
                continue;
            }

            done += parts.Intake.Put(volume, first + done, _buffer.Span[(done * Block.Bytes)..(blocks * Block.Bytes)]);
            watch.HasChanged = false;
        }
    }
}
