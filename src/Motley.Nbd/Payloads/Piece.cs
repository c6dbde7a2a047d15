namespace Motley.Nbd.Payloads;

/// <summary>As much of a read or write as goes to the export in one call: a chunk at most.</summary>
internal readonly record struct Piece(long OffsetBytes, int LengthBytes)
{
    /// <summary>Cuts at multiples of the chunk size in the export, so that no block is shared between two pieces.</summary>
    public static Piece[] Split(long offsetBytes, long lengthBytes)
    {
        var pieces = new List<Piece>();
        for (var endBytes = offsetBytes + lengthBytes; offsetBytes < endBytes; offsetBytes += pieces[^1].LengthBytes)
        {
            var toBoundaryBytes = Chunk.SizeBytes - (offsetBytes % Chunk.SizeBytes);
            pieces.Add(new Piece(offsetBytes, (int)Math.Min(toBoundaryBytes, endBytes - offsetBytes)));
        }

        return [.. pieces];
    }
}
