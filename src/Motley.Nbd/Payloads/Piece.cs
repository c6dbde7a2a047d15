using Motley.Primitives;

namespace Motley.Nbd.Payloads;

/// <summary>As much of a read or write as goes to the export in one call: a chunk at most.</summary>
internal readonly record struct Piece(long OffsetBytes, int LengthBytes)
{
    /// <summary>The most that one request has.</summary>
    public const int Most = (NbdLimits.PayloadBytes / Chunk.SizeBytes) + 1;

    public bool IsWholeBlocks => OffsetBytes % Block.Bytes == 0 && LengthBytes % Block.Bytes == 0;

    /// <summary>Cuts at multiples of the chunk size in the export, so that no block is shared between two pieces.</summary>
    public static Cuts Split(long offsetBytes, long lengthBytes) => new(offsetBytes, offsetBytes + lengthBytes);

    /// <summary>The pieces of a range, for <c>foreach</c>.</summary>
    public struct Cuts(long offsetBytes, long endBytes)
    {
        public Piece Current { get; private set; } = new(offsetBytes, 0);

        public readonly Cuts GetEnumerator() => this;

        public bool MoveNext()
        {
            var nextBytes = Current.OffsetBytes + Current.LengthBytes;
            Current = new Piece(nextBytes, (int)Math.Min(Chunk.SizeBytes - (nextBytes % Chunk.SizeBytes), endBytes - nextBytes));
            return Current.LengthBytes > 0;
        }
    }
}
