using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Motley.Primitives;

/// <summary>
/// Memory that stands for bytes which nobody will look at, so that a simulation makes every request of a real run and moves no data.
/// Dummy bytes are never zeros, are never copied or coded, and all have one checksum. Only the simulator asks for any.
/// </summary>
internal static class DummyBuffer
{
    public const int MostBytes = 64 << 20;

    private static readonly Lazy<byte[]> Region = new(() => _region = GC.AllocateUninitializedArray<byte>(MostBytes, pinned: true));
    private static byte[]? _region;

    public static Memory<byte> Bytes(int length) => Region.Value.AsMemory(0, length);

    public static bool Is(ReadOnlySpan<byte> bytes) => _region is { } region
        && (nuint)Unsafe.ByteOffset(ref MemoryMarshal.GetArrayDataReference(region), ref MemoryMarshal.GetReference(bytes)) < MostBytes;
}
