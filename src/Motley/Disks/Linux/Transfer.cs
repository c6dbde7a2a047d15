using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Motley.Disks.Linux;

/// <summary>A <c>struct iovec</c>.</summary>
internal readonly record struct IoVector(nint Address, nint LengthBytes);

/// <summary>One preadv or pwritev. Returns how many bytes it moved, or an errno negated.</summary>
internal delegate nint VectoredCall(ReadOnlySpan<IoVector> vectors, long offsetBytes);

/// <summary>Moves every byte of a list of buffers, in one direction, through a system call that promises much less.</summary>
/// <remarks>
/// The call takes a limited number of buffers, may be interrupted, may stop short anywhere, and under direct I/O rejects an
/// address that is not aligned. Such buffers are bounced: copied through aligned memory, a bounded piece at a time.
/// </remarks>
internal sealed unsafe class Transfer(VectoredCall call, bool isWrite, int alignmentBytes)
{
    /// <summary>IOV_MAX.</summary>
    private const int MaxVectors = 1024;

    private const int MaxBounceBytes = 1 << 20;

    public static Transfer Reading(SafeFileHandle file, int alignmentBytes) =>
        new((vectors, offset) => OrErrno(Libc.Preadv(file, vectors, vectors.Length, offset)), isWrite: false, alignmentBytes);

    public static Transfer Writing(SafeFileHandle file, int alignmentBytes) =>
        new((vectors, offset) => OrErrno(Libc.Pwritev(file, vectors, vectors.Length, offset)), isWrite: true, alignmentBytes);

    /// <summary>Meeting the end of the disk is <see cref="Errno.ENODATA"/>.</summary>
    public Errno Run(long offsetBytes, ReadOnlySpan<Memory<byte>> buffers)
    {
        var errno = Errno.None;
        for (var first = 0; first < buffers.Length && errno == Errno.None; first += MaxVectors)
        {
            errno = PinAndMove(ref offsetBytes, buffers.Slice(first, Math.Min(MaxVectors, buffers.Length - first)));
        }

        return errno;
    }

    private static nint OrErrno(nint result) => result < 0 ? -(nint)Libc.LastError : result;

    /// <summary>Drops bytes from the front, and with them any vector that is left empty.</summary>
    private static void Advance(ref Span<IoVector> vectors, nint bytes)
    {
        while (!vectors.IsEmpty && bytes >= vectors[0].LengthBytes)
        {
            bytes -= vectors[0].LengthBytes;
            vectors = vectors[1..];
        }

        if (bytes > 0)
        {
            vectors[0] = new IoVector(vectors[0].Address + bytes, vectors[0].LengthBytes - bytes);
        }
    }

    [SkipLocalsInit]
    private Errno PinAndMove(ref long offsetBytes, ReadOnlySpan<Memory<byte>> buffers)
    {
        Span<IoVector> vectors = stackalloc IoVector[buffers.Length];
        var pins = ArrayPool<MemoryHandle>.Shared.Rent(buffers.Length);
        nint addressBits = 0, totalBytes = 0;
        for (var i = 0; i < buffers.Length; i++)
        {
            pins[i] = buffers[i].Pin();
            vectors[i] = new IoVector((nint)pins[i].Pointer, buffers[i].Length);
            addressBits |= vectors[i].Address;
            totalBytes += vectors[i].LengthBytes;
        }

        var aligned = (addressBits & (alignmentBytes - 1)) == 0;
        var errno = aligned ? Move(ref offsetBytes, vectors) : Bounce(ref offsetBytes, vectors, totalBytes);

        foreach (ref var pin in pins.AsSpan(0, buffers.Length))
        {
            pin.Dispose();
        }

        ArrayPool<MemoryHandle>.Shared.Return(pins);
        return errno;
    }

    private Errno Move(ref long offsetBytes, scoped Span<IoVector> vectors)
    {
        Advance(ref vectors, 0);
        while (!vectors.IsEmpty)
        {
            var result = call(vectors, offsetBytes);
            if (result > 0)
            {
                offsetBytes += result;
                Advance(ref vectors, result);
            }
            else if ((Errno)(-result) != Errno.EINTR)
            {
                return result == 0 ? Errno.ENODATA : (Errno)(-result);
            }
        }

        return Errno.None;
    }

    private Errno Bounce(ref long offsetBytes, scoped Span<IoVector> vectors, nint totalBytes)
    {
        var bounce = NativeMemory.AlignedAlloc((nuint)Math.Min(totalBytes, MaxBounceBytes), (nuint)alignmentBytes);
        var errno = Errno.None;
        for (var leftBytes = totalBytes; leftBytes > 0 && errno == Errno.None; leftBytes -= MaxBounceBytes)
        {
            var piece = new IoVector((nint)bounce, Math.Min(leftBytes, MaxBounceBytes));
            if (isWrite)
            {
                Copy(ref vectors, piece);
            }

            errno = Move(ref offsetBytes, [piece]);
            if (!isWrite && errno == Errno.None)
            {
                Copy(ref vectors, piece);
            }
        }

        NativeMemory.AlignedFree(bounce);
        return errno;
    }

    /// <summary>Fills the piece from the front of the vectors for a write, or empties it into them for a read.</summary>
    private void Copy(ref Span<IoVector> vectors, IoVector piece)
    {
        for (nint doneBytes = 0; doneBytes < piece.LengthBytes;)
        {
            var bytes = Math.Min(vectors[0].LengthBytes, piece.LengthBytes - doneBytes);
            var (theirs, ours) = (vectors[0].Address, piece.Address + doneBytes);
            NativeMemory.Copy((void*)(isWrite ? theirs : ours), (void*)(isWrite ? ours : theirs), (nuint)bytes);
            Advance(ref vectors, bytes);
            doneBytes += bytes;
        }
    }
}
