using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Volumes.Redirects;

/// <summary>Ends a redirect without a swap: writes the blocks that have taken it to their own places, like any other overwrite.</summary>
internal sealed class RedirectCopyBack(VolumeEntry volume, Store store, WriteAdmission admission, VolumeReader reader)
{
    private const int ChunkBlocks = 512;

    private Memory<byte> _buffer;

    /// <summary>If it throws, the redirect remains, and this can be run again.</summary>
    public async Task RunAsync(ExtentRedirect redirect)
    {
        redirect.IsOpen = false;
        try
        {
            while (redirect.Next(hasTaken: true, redirect.FirstBlock) is var first && first < redirect.EndBlock)
            {
                await CopyAsync(first, (int)Math.Min(ChunkBlocks, redirect.Next(hasTaken: false, first) - first));
            }

            volume.Redirects.Remove(redirect);
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable && store.RunState.HaltReason is null)
        {
            Lose(redirect);
        }
    }

    /// <summary>Gives up the writes that are on a redirect, so that nobody reads the old bytes in place instead.</summary>
    public void Lose(ExtentRedirect redirect)
    {
        for (var block = redirect.FirstBlock; (block = redirect.Next(hasTaken: true, block)) < redirect.EndBlock; block++)
        {
            var (group, groupBlock, _) = volume.LocateInPlace(block, 1);
            store.Lose(new RowKey(group!, group!.Shape.Locate(groupBlock).Row));
        }

        volume.Redirects.Remove(redirect);
    }

    /// <summary>Stops short if a client changes any of the blocks meanwhile.</summary>
    private async Task CopyAsync(long first, int blocks)
    {
        _buffer = _buffer.IsEmpty ? store.Blocks.Buffer(ChunkBlocks * Block.Bytes) : _buffer;
        using var watch = admission.StartWatching(volume, first, blocks);
        await reader.ReadBlocksAsync(volume, first, _buffer[..(blocks * Block.Bytes)]);
        for (var done = 0; done < blocks && !watch.HasChanged;)
        {
            if (admission.Admit(volume, first + done) is { } wait)
            {
                await wait;
                continue;
            }

            done += admission.Put(volume, first + done, _buffer.Span[(done * Block.Bytes)..(blocks * Block.Bytes)]);
            watch.HasChanged = false;
        }
    }
}
