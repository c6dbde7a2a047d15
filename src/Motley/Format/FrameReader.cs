using Motley.Devices;
using Motley.Primitives;

namespace Motley.Format;

/// <summary>A frame whose seal holds.</summary>
internal sealed record OpenFrame(BinaryReader Body, int LengthBytes, ulong Seal);

/// <summary>
/// Finds frames in one region of a disk, reading ahead. An unreadable block counts as zeros, and so breaks only its own frame.
/// </summary>
internal sealed class FrameReader(IDisk disk, long endBytes)
{
    private const int MostAheadBytes = 1 << 20;

    /// <summary>A longer frame is read twice: it gets memory only once its seal is known to hold.</summary>
    private const int MostUncheckedBytes = 16 << 20;

    /// <summary>The disk may have been cut short.</summary>
    private readonly long _endBytes = Math.Min(endBytes, disk.SizeBytes / Block.Bytes * Block.Bytes);

    private Memory<byte> _window;
    private long _windowStartBytes;
    private int _windowBytes;

    public async ValueTask<OpenFrame?> ReadAsync(FrameKind kind, long offsetBytes, ulong salt)
    {
        if (offsetBytes >= _endBytes)
        {
            return null;
        }

        var length = Frame.LengthOf(kind, (await ViewAsync(offsetBytes)).Span);
        if (length == 0 || length > Math.Min(_endBytes - offsetBytes, Array.MaxLength))
        {
            return null;
        }

        if (length > MostUncheckedBytes && !await IsSealedAsync(offsetBytes, salt))
        {
            return null;
        }

        var frame = new byte[length];
        for (var done = 0; done < length; done += Block.Bytes)
        {
            (await ViewAsync(offsetBytes + done)).CopyTo(frame.AsMemory(done));
        }

        // A disk may give other bytes when it is asked again.
        return Frame.LengthOf(kind, frame) == length && Frame.Open(frame, salt) is { } body
            ? new OpenFrame(body, frame.Length, Frame.SealOf(frame))
            : null;
    }

    /// <summary>
    /// The offset of the next sound frame whose body starts with some bytes, or null. Any block on the way may be a client's, made to look
    /// like the start of a long frame. So each is read once: a frame that seems to start ends the one that seemed to be under way.
    /// </summary>
    public async ValueTask<long?> FindAsync(FrameKind kind, long offsetBytes, byte[] bodyStart, Func<long, ulong> saltAt)
    {
        var check = new SealCheck();
        for (long? start = null; offsetBytes < _endBytes; offsetBytes += Block.Bytes)
        {
            var block = (await ViewAsync(offsetBytes)).Span;
            if (Frame.LengthOf(kind, block) is > 0 and var length && length <= _endBytes - offsetBytes
                && block[Frame.HeaderBytes..].StartsWith(bodyStart))
            {
                start = offsetBytes;
                check.Start(block);
            }
            else if (start is not null)
            {
                check.Add(block);
            }

            if (start is { } found && check.IsComplete)
            {
                if (check.Holds(saltAt(found)))
                {
                    return found;
                }

                start = null;
            }
        }

        return null;
    }

    private async ValueTask<bool> IsSealedAsync(long offsetBytes, ulong salt)
    {
        var check = new SealCheck();
        check.Start((await ViewAsync(offsetBytes)).Span);
        while (!check.IsComplete && (offsetBytes += Block.Bytes) < _endBytes)
        {
            check.Add((await ViewAsync(offsetBytes)).Span);
        }

        return check.Holds(salt);
    }

    private async ValueTask<Memory<byte>> ViewAsync(long offsetBytes)
    {
        if (offsetBytes < _windowStartBytes || offsetBytes >= _windowStartBytes + _windowBytes)
        {
            // Most regions hold little, so the window starts small and grows as the reading goes on.
            _windowBytes = (int)Math.Min(_endBytes - offsetBytes, Math.Clamp(4 * _windowBytes, 4 * Block.Bytes, MostAheadBytes));
            _windowStartBytes = offsetBytes;
            if (_window.Length < _windowBytes)
            {
                _window = new byte[_windowBytes];
            }

            await FillAsync(offsetBytes, _window[.._windowBytes]);
        }

        return _window.Slice((int)(offsetBytes - _windowStartBytes), Block.Bytes);
    }

    private async ValueTask FillAsync(long offsetBytes, Memory<byte> target)
    {
        var status = await disk.ReadAsync(offsetBytes, new[] { target });
        if (status == IoStatus.Failed && target.Length > Block.Bytes)
        {
            var half = target.Length / Block.Bytes / 2 * Block.Bytes;
            await FillAsync(offsetBytes, target[..half]);
            await FillAsync(offsetBytes + half, target[half..]);
        }
        else if (status != IoStatus.Ok)
        {
            target.Span.Clear();
        }
    }
}
