using System.Runtime.CompilerServices;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Volumes.Redirects;

namespace Motley.Volumes;

/// <summary>Writes any range of bytes into the cache. The caller has checked the range.</summary>
internal sealed class VolumeWriter(
    WriteAdmission admission, WriteStreamDetector streams, StreamRedirector redirector, VolumeReader reader, BlockPool blocks)
{
    private readonly AsyncSemaphore _patches = new(256);

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask WriteAsync(VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> source)
    {
        var stream = streams.Note(volume, offsetBytes / Block.Bytes, source.Length / Block.Bytes);
        while (!source.IsEmpty)
        {
            var (block, skip) = Math.DivRem(offsetBytes, Block.Bytes);
            var done = 0;
            if (skip != 0 || source.Length < Block.Bytes)
            {
                done = Math.Min(source.Length, Block.Bytes - (int)skip);
                await PatchAsync(volume, block, (int)skip, source[..done]);
            }
            else if ((redirector.Steer(volume, stream, block) ?? admission.Admit(volume, block)) is { } wait)
            {
                await wait;
            }
            else
            {
                done = admission.Put(volume, block, source.Span) * Block.Bytes;
            }

            source = source[done..];
            offsetBytes += done;
        }
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask TakeAsync(VolumeEntry volume, long offsetBytes, BufferSwap swap)
    {
        var first = offsetBytes / Block.Bytes;
        var stream = streams.Note(volume, first + swap.Taken, swap.Left);
        while (swap.Left > 0)
        {
            var block = first + swap.Taken;
            if ((redirector.Steer(volume, stream, block) ?? admission.Admit(volume, block)) is { } wait)
            {
                await wait;
            }
            else
            {
                admission.Take(volume, block, swap);
            }
        }
    }

    /// <summary>Changes part of a block. If someone else changes the block while it is being read, it is read again.</summary>
    private async ValueTask PatchAsync(VolumeEntry volume, long block, int skipBytes, ReadOnlyMemory<byte> patch)
    {
        using var turn = await _patches.EnterAsync();
        using var scratch = new BufferScope(blocks);
        var whole = scratch.Rent();
        while (true)
        {
            using var watch = admission.StartWatching(volume, block);
            await reader.ReadBlocksAsync(volume, block, whole);
            while (admission.Admit(volume, block) is { } wait)
            {
                await wait;
            }

            if (!watch.HasChanged)
            {
                patch.CopyTo(whole[skipBytes..]);
                admission.Put(volume, block, whole.Span);
                return;
            }
        }
    }
}
