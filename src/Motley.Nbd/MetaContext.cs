using Motley.Nbd.Protocol;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Motley.Nbd;

/// <summary>A metadata context: a question about an export's ranges, which clients ask with <c>BLOCK_STATUS</c>.</summary>
/// <param name="Name">A namespace, a colon and a leaf name.</param>
/// <param name="DataFlags">The flags of a range that has <see cref="VolumeRange.HoldsData"/>.</param>
/// <param name="OtherFlags">The flags of any other.</param>
/// <param name="GetRangesAsync">Has the terms of <see cref="INbdExport.GetAllocationAsync"/>.</param>
internal sealed record MetaContext(
    string Name, uint DataFlags, uint OtherFlags, Func<long, long, ValueTask<IReadOnlyList<VolumeRange>>> GetRangesAsync)
{
    public const int DescriptorBytes = 8;

    private const uint HoleAndZero = 0b11;

    /// <summary>Like <see cref="INbdExport.Use"/>, for a connection that has selected the context.</summary>
    public Func<IDisposable>? Use { get; init; }

    public static IEnumerable<MetaContext> AllOf(INbdExport export) =>
        export.MoreContexts.Prepend(new("base:allocation", DataFlags: 0, HoleAndZero, export.GetAllocationAsync));

    /// <summary>In a listing, a query that ends in a colon stands for every name that starts with it.</summary>
    public bool IsListedFor(string query) => query == Name || (query.EndsWith(':') && Name.StartsWith(query, StringComparison.Ordinal));

    /// <summary>Describes as much of the request's range as fits in the target, and returns the bytes used.</summary>
    public int Describe(in NbdRequest request, IReadOnlyList<VolumeRange> ranges, Span<byte> target)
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
                WriteUInt32BigEndian(target[(usedBytes + 4)..], range.HoldsData ? DataFlags : OtherFlags);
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
