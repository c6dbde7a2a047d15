using static System.Buffers.Binary.BinaryPrimitives;

namespace Motley.Nbd.Protocol;

/// <summary>The one metadata context that the server has: which ranges are holes.</summary>
internal static class AllocationContext
{
    public const string Namespace = "base:";
    public const string Name = "base:allocation";
    public const uint Id = 1;
    public const int DescriptorBytes = 8;

    private const uint HoleAndZero = 0b11;

    /// <summary>Describes as much of the request's range as fits in the target, and returns the bytes used.</summary>
    public static int Describe(in NbdRequest request, IReadOnlyList<VolumeRange> ranges, Span<byte> target)
    {
        var offsetBytes = request.OffsetBytes;
        var endBytes = offsetBytes + request.LengthBytes;
        var usedBytes = 0;
        for (var i = 0; i < ranges.Count && offsetBytes < endBytes; i++)
        {
            var range = ranges[i];
            if (range.OffsetBytes != offsetBytes || range.LengthBytes <= 0)
            {
                // Clients skip holes when they copy, so a misplaced one would lose data.
                throw new InvalidOperationException($"Expected a range at {offsetBytes}, but the export gave {range}.");
            }

            if (i == 0 || range.HoldsData != ranges[i - 1].HoldsData)
            {
                if (usedBytes == target.Length)
                {
                    break;
                }

                WriteUInt32BigEndian(target[usedBytes..], 0);
                WriteUInt32BigEndian(target[(usedBytes + 4)..], range.HoldsData ? 0 : HoleAndZero);
                usedBytes += DescriptorBytes;
            }

            var lengthBytes = (uint)Math.Min(range.LengthBytes, endBytes - offsetBytes);
            var descriptor = target[(usedBytes - DescriptorBytes)..];
            WriteUInt32BigEndian(descriptor, ReadUInt32BigEndian(descriptor) + lengthBytes);
            offsetBytes += lengthBytes;
        }

        return usedBytes > 0 ? usedBytes : throw new InvalidOperationException($"The export gave no range at {offsetBytes}.");
    }
}
