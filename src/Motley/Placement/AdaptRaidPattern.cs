namespace Motley.Placement;

/// <summary>
/// AdaptRaid0, from Cortes and Labarta's "A case for heterogeneous disk arrays". A disk's utilization factor is its free space over the
/// most that any has, and it is in that share of the lines of a pattern. Each line is a group.
/// <code>
///   factor   1   1  0.5       Every part of the volume has the small disk's speed for a while, and all disks
///   line 0   #   #   #        fill at the same rate. The factors are worked out again for each repetition, so
///   line 1   #   #            what rounding leaves over is used too.
/// </code>
/// </summary>
internal static class AdaptRaidPattern
{
    /// <summary>Yields the disks of each line, until no slab is left.</summary>
    public static IEnumerable<int[]> Of(IReadOnlyList<int> freeSlabs, int linesInPattern, int firstLine)
    {
        for (int[] free = [.. freeSlabs]; free.Append(0).Max() is > 0 and var most; firstLine = 0)
        {
            var lines = Math.Min(linesInPattern, most);
            var slabs = Array.ConvertAll(free, left => Math.Round((double)left / most * lines));
            for (var line = firstLine % lines; line < lines; line++)
            {
                int[] disks = [.. Enumerable.Range(0, free.Length).Where(disk => slabs[disk] > line)];
                Array.ForEach(disks, disk => free[disk]--);
                yield return disks;
            }
        }
    }
}
