using System.Runtime.CompilerServices;
using Motley.Bypassing;
using Motley.DataPath;
using Motley.Directories;
using Motley.Runtime;

namespace Motley.Volumes;

/// <summary>Writes any range of bytes into the cache. The caller has checked the range.</summary>
internal sealed class VolumeWriter(Intake intake, Streams streams, Bypasses bypasses, VolumeReader reader, Store store)
{
    private readonly Throttle _patches = new(256);

    [AsyncMethodBuilder(typeof(Pooled))]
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
            else if ((bypasses.Steer(volume, stream, block) ?? intake.Admit(volume, block)) is { } wait)
            {
                await wait;
            }
            else
            {
                done = intake.Put(volume, block, source.Span) * Block.Bytes;
            }

            source = source[done..];
            offsetBytes += done;
        }
    }

    [AsyncMethodBuilder(typeof(Pooled))]
    public async ValueTask TakeAsync(VolumeEntry volume, long offsetBytes, Handover handover)
    {
        var first = offsetBytes / Block.Bytes;
        var stream = streams.Note(volume, first + handover.Taken, handover.Left);
        while (handover.Left > 0)
        {
            var block = first + handover.Taken;
            if ((bypasses.Steer(volume, stream, block) ?? intake.Admit(volume, block)) is { } wait)
            {
                await wait;
            }
            else
            {
                intake.Take(volume, block, handover);
            }
        }
    }

    /// <summary>Changes part of a block. If someone else changes the block while it is being read, it is read again.</summary>
    private async ValueTask PatchAsync(VolumeEntry volume, long block, int skipBytes, ReadOnlyMemory<byte> patch)
    {
        using var turn = await _patches.EnterAsync();
        using var scratch = new Scratch(store.Blocks);
        var whole = scratch.Rent();
        while (true)
        {
            using var watch = intake.StartWatching(volume, block);
            await reader.ReadBlocksAsync(volume, block, whole);
            while (intake.Admit(volume, block) is { } wait)
            {
                await wait;
            }

            if (!watch.HasChanged)
            {
                patch.CopyTo(whole[skipBytes..]);
                intake.Put(volume, block, whole.Span);
                return;
            }
        }
    }
}
