using Motley.Coding;
using Motley.Primitives;

namespace Motley.Checksums;

/// <summary>
/// What the checksum table says of one block.
/// <code>
///   0                      the block is zeros, and nothing on the disk matters
///   1                      the block is lost
///   | hash: 62 | 1 | O |   the block has this hash; O marks an unprotected block
/// </code>
/// An unprotected block is a data block that could not be recovered when a neighbour in its row was written. The parity counts it as zeros,
/// so that the neighbours are protected again. It can still be read if its own disk ever gives it back.
/// </summary>
internal readonly record struct Checksum(ulong Bits)
{
    public static Checksum Zero => default;

    public static Checksum Lost => new(1);

    public static Checksum OfDummy => new(2);

    public bool IsZero => Bits == 0;

    /// <summary>Whether anything is on the disk for it.</summary>
    public bool HasBytes => Bits > 1;

    public bool IsUnprotected => (Bits & 1) != 0;

    public Checksum AsUnprotected => new(Bits | 1);

    public static Checksum Of(ReadOnlySpan<byte> block) =>
        DummyBuffer.Is(block) ? OfDummy : Block.IsZero(block) ? Zero : new Checksum((BlockHash.Of(block) & ~1UL) | 2);

    public bool Matches(ReadOnlySpan<byte> block) => Of(block).Bits == (Bits & ~1UL) && this != Lost;
}
