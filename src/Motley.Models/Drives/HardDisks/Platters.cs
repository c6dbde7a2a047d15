namespace Motley.Models.Drives;

/// <summary>
/// Where each sector of a hard disk lies. It never changes, so all models of one profile share it.
/// <para>
/// Sectors fill a track, tracks a cylinder, and cylinders a zone, from the outer edge inwards. Each track starts a little after
/// the one before it ends (the skew), so that the head can get there in time:
/// </para>
/// <code>
///                       angle -->
///   cylinder 0, head 0   0  1  2  3  4  5  6  7
///               head 1  15  8  9 10 11 12 13 14     track skew 1
///   cylinder 1, head 0  21 22 23 16 17 18 19 20     cylinder skew 2
/// </code>
/// <para>What the zones hold beyond the drive's capacity is left spare at their inner ends, each giving the same share.</para>
/// </summary>
internal sealed class Platters
{
    /// <summary>A head this late still catches its sector. It absorbs rounding, here and in a clock of 100 ns ticks.</summary>
    public const double SlackMs = 0.0002;

    private readonly Band[] _bands;
    private readonly long[] _endSectors;

    public Platters(HardDiskProfile disk)
    {
        Sectors = HardDiskProfile.SectorsIn(disk.CapacityBytes);
        var room = disk.Zones.Sum(zone => zone.Sectors(disk.Heads));
        ArgumentOutOfRangeException.ThrowIfGreaterThan(Sectors, room);

        var bands = new List<Band>();
        var (firstSector, roomSoFar) = (0L, 0L);
        foreach (var zone in disk.Zones)
        {
            roomSoFar += zone.Sectors(disk.Heads);
            var endSector = (long)((Int128)roomSoFar * Sectors / room);
            if (endSector > firstSector)
            {
                bands.Add(new Band(disk, zone, firstSector, endSector, bands.LastOrDefault()));
                firstSector = endSector;
            }
        }

        _bands = [.. bands];
        _endSectors = [.. bands.Select(band => band.EndSector)];
    }

    public long Sectors { get; }

    public IReadOnlyList<Band> Bands => _bands;

    public Spot Locate(long sector) => _bands[BandOf(sector)].Locate(sector);

    public Transfer Transfer(long firstSector, long sectors, bool isWrite)
    {
        var endSector = firstSector + sectors;
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(sectors);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(endSector, Sectors);

        var index = BandOf(firstSector);
        var band = _bands[index];
        var first = band.Locate(firstSector);
        var (from, fromSector, ms) = (first, firstSector, 0.0);
        while (endSector > band.EndSector)
        {
            ms += band.TransferMs(band.EndSector - fromSector, from, band.Locate(band.EndSector - 1), isWrite);
            band = _bands[++index];
            ms += band.EntryMs;
            (from, fromSector) = (band.Locate(band.FirstSector), band.FirstSector);
        }

        var last = band.Locate(endSector - 1);
        return new Transfer(first, last, ms + band.TransferMs(endSector - fromSector, from, last, isWrite), band.SectorMs);
    }

    /// <summary>A binary search that does not branch on the address, which no processor could predict.</summary>
    private int BandOf(long sector)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((ulong)sector, (ulong)Sectors, nameof(sector));
        var index = 0;
        for (var left = _endSectors.Length; left > 1; left -= left / 2)
        {
            var isBeyond = _endSectors[index + (left / 2) - 1] <= sector;
            index += left / 2 * (isBeyond ? 1 : 0);
        }

        return index;
    }
}

/// <summary>A run of sectors passing under the heads.</summary>
/// <param name="First">Its first sector.</param>
/// <param name="Last">Its last sector.</param>
/// <param name="Ms">From the start of the one to the end of the other.</param>
/// <param name="SectorMs">The last one's share of that.</param>
internal readonly record struct Transfer(Spot First, Spot Last, double Ms, double SectorMs);
