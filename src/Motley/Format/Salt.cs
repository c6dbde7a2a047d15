using System.Buffers.Binary;
using Motley.Coding;

namespace Motley.Format;

internal static class Salt
{
    /// <summary>The salt that ties a checksum to one place in one pool or on one disk.</summary>
    public static ulong Of(Guid owner, long place)
    {
        Span<byte> bytes = stackalloc byte[24];
        owner.TryWriteBytes(bytes, bigEndian: true, out _);
        BinaryPrimitives.WriteInt64LittleEndian(bytes[16..], place);
        return BlockHash.Of(bytes);
    }
}
