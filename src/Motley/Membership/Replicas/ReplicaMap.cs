namespace Motley.Membership.Replicas;

/// <summary>
/// Where the rotational copies of one slab's blocks lie. Copy 0 is the *primary*, and the others are its *replicas*. The rest of the engine
/// addresses the blocks as if they filled the start of the payload. On the disk each trackful of them, a *band*, takes R tracks:
/// <code>
///              angle -->
///   track 0    0  1  2  3  4  5      primaries of band 0
///   track 1    4  5  0  1  2  3      Each copy is turned by 1/R, so some copy of every block
///   track 2    2  3  4  5  0  1      is less than 1/R of a turn from the head.
///   track 3    6  7  8  9 10 11      primaries of band 1
/// </code>
/// The bands start at a track's edge and go round the end of the payload, so no block is wasted. Where the tracks were not known, the
/// whole slab is one band. No two copies of any blocks ever share a place.
/// </summary>
/// <param name="Group">Whose slab it is. With this, no two uses of a slab have equal maps.</param>
/// <param name="FirstBlock">Where on the disk the payload starts.</param>
/// <param name="Blocks">How many blocks it offers.</param>
/// <param name="Copies">How often it holds each.</param>
/// <param name="Tracks">What was known when it was placed.</param>
internal sealed record ReplicaMap(long Group, long FirstBlock, long Blocks, int Copies, Tracks Tracks)
{
    public bool Offers(long block) => block >= FirstBlock && block < FirstBlock + Blocks;

    /// <summary>Where a copy of a block lies, and how many blocks from this one on have that copy in a row.</summary>
    public (long Block, long InRow) Locate(long block, int copy)
    {
        const int Sectors = Tracks.SectorsPerBlock;
        var (index, trackSectors) = (block - FirstBlock, Tracks.TrackSectors > 0 ? Tracks.TrackSectors : Blocks * Sectors);

        // A track need not be whole blocks, so bands differ by one in length.
        var band = (((index + 1) * Sectors) - 1) / trackSectors;
        var (start, end) = (band * trackSectors / Sectors, Math.Min(Blocks, (band + 1) * trackSectors / Sectors));
        var (length, shift) = (end - start, (((long)copy * Tracks.ShiftSectors) + (Sectors / 2)) / Sectors);
        var inTrack = (index - start + shift) % length;
        var inPayload = (Tracks.FirstBlock + (Copies * start) + (copy * length) + inTrack) % (Copies * Blocks);
        return (FirstBlock + inPayload, Math.Min(end - index, Math.Min(length - inTrack, (Copies * Blocks) - inPayload)));
    }
}
