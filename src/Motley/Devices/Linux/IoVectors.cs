using System.Buffers;

namespace Motley.Devices.Linux;

/// <summary>A <c>struct iovec</c>.</summary>
internal readonly record struct IoVector(nint Address, nint LengthBytes);

/// <summary>Holds buffers still while the kernel has them, for one request after another. Its own vectors never move either.</summary>
internal sealed unsafe class IoVectors
{
    /// <summary>IOV_MAX.</summary>
    public const int Most = 1024;

    private IoVector[] vectors = [];
    private MemoryHandle[] pins = [];
    private int pinned;

    public static nint BytesOf(ReadOnlySpan<IoVector> vectors)
    {
        nint bytes = 0;
        foreach (var vector in vectors)
        {
            bytes += vector.LengthBytes;
        }

        return bytes;
    }

    public static bool AreAligned(ReadOnlySpan<IoVector> vectors, int alignmentBytes)
    {
        nint addressBits = 0;
        foreach (var vector in vectors)
        {
            addressBits |= vector.Address;
        }

        return (addressBits & (alignmentBytes - 1)) == 0;
    }

    /// <summary>Buffers that follow each other in memory share a vector.</summary>
    public Span<IoVector> Pin(ReadOnlySpan<Memory<byte>> buffers)
    {
        if (pins.Length < buffers.Length)
        {
            pins = new MemoryHandle[Math.Max(buffers.Length, 2 * pins.Length)];
            vectors = GC.AllocateArray<IoVector>(pins.Length, pinned: true);
        }

        var count = 0;
        for (pinned = 0; pinned < buffers.Length; pinned++)
        {
            pins[pinned] = buffers[pinned].Pin();
            var next = new IoVector((nint)pins[pinned].Pointer, buffers[pinned].Length);
            if (count > 0 && vectors[count - 1] is var last && last.Address + last.LengthBytes == next.Address)
            {
                vectors[count - 1] = last with { LengthBytes = last.LengthBytes + next.LengthBytes };
            }
            else
            {
                vectors[count++] = next;
            }
        }

        return vectors.AsSpan(0, count);
    }

    public void Unpin()
    {
        while (pinned > 0)
        {
            pins[--pinned].Dispose();
        }
    }
}
