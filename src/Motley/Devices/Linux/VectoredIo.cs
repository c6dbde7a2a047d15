using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using Motley.Primitives;

namespace Motley.Devices.Linux;

/// <summary>One preadv or pwritev. Returns how many bytes it moved, or an errno negated.</summary>
internal delegate nint VectoredCall(ReadOnlySpan<IoVector> vectors, long offsetBytes);

/// <summary>Moves every byte of a list of buffers, in one direction, through a system call that promises much less.</summary>
/// <remarks>
/// The call takes a limited number of buffers, may be interrupted, may stop short anywhere, and under direct I/O rejects an
/// address that is not aligned. Such buffers are bounced: copied through aligned memory, a bounded piece at a time.
/// </remarks>
internal sealed unsafe class VectoredIo(VectoredCall call, bool isWrite, int alignmentBytes)
{
    private const int MaxBounceBytes = 1 << 20;

    /// <summary>The file must stay open for as long as a transfer runs.</summary>
    public static VectoredIo Reading(SafeFileHandle file, int alignmentBytes) => new(
        (vectors, offsetBytes) => OrErrno(vectors is [var only]
            ? Libc.Pread((int)file.DangerousGetHandle(), only.Address, only.LengthBytes, offsetBytes)
            : Libc.Preadv(file, vectors, vectors.Length, offsetBytes)),
        isWrite: false,
        alignmentBytes);

    /// <inheritdoc cref="Reading"/>
    public static VectoredIo Writing(SafeFileHandle file, int alignmentBytes) => new(
        (vectors, offsetBytes) => OrErrno(vectors is [var only]
            ? Libc.Pwrite((int)file.DangerousGetHandle(), only.Address, only.LengthBytes, offsetBytes)
            : Libc.Pwritev(file, vectors, vectors.Length, offsetBytes)),
        isWrite: true,
        alignmentBytes);

    /// <summary>For a socket that blocks. Offsets mean nothing there.</summary>
    public static VectoredIo Receiving(SafeHandle socket, Action beforeEachCall) => new(
        (vectors, _) =>
        {
            beforeEachCall();
            return OrErrno(Libc.Readv(socket, vectors, vectors.Length));
        },
        isWrite: false,
        alignmentBytes: 1);

    /// <summary>Meeting the end of the disk is <see cref="Errno.ENODATA"/>.</summary>
    public Errno Run(long offsetBytes, ReadOnlySpan<Memory<byte>> buffers)
    {
        if (buffers is [var only])
        {
            fixed (byte* address = only.Span)
            {
                return MoveOrBounce(ref offsetBytes, [new IoVector((nint)address, only.Length)]);
            }
        }

        var (vectors, errno) = (SharedPool<IoVectors>.Rent(), Errno.None);
        for (var first = 0; first < buffers.Length && errno == Errno.None; first += IoVectors.Most)
        {
            errno = MoveOrBounce(ref offsetBytes, vectors.Pin(buffers.Slice(first, Math.Min(IoVectors.Most, buffers.Length - first))));
            vectors.Unpin();
        }

        SharedPool<IoVectors>.Return(vectors);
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

    private Errno MoveOrBounce(ref long offsetBytes, scoped Span<IoVector> vectors) =>
        IoVectors.AreAligned(vectors, alignmentBytes) ? Move(ref offsetBytes, vectors) : Bounce(ref offsetBytes, vectors);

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

    private Errno Bounce(ref long offsetBytes, scoped Span<IoVector> vectors)
    {
        var totalBytes = IoVectors.BytesOf(vectors);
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
