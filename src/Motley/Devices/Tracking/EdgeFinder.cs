namespace Motley.Devices.Tracking;

/// <summary>
/// Finds where tracks start. Along a track the angle climbs evenly with the address, and at an *edge* it jumps by the skew.
/// <code>
///   angle |            .'
///         |          .'
///         |
///         |     .'   ^ the edge: the first block that ends on the new track
///         |   .'
///         +---------------- block
/// </code>
/// A *stride* is a number of blocks that is well short of a track. One whose climb is not the usual one has an edge in it.
/// </summary>
internal sealed class EdgeFinder(AngleProbe angleProbe, long strideBlocks, double anglePerBlock)
{
    private const int StridesSampled = 7;
    private const double LeastClimb = 1.0 / 16;
    private const int MostStridesToEdge = 256;

    /// <summary>How far an edge may be from a track's length after the one before, since both are rounded to blocks.</summary>
    private const int LeewayBlocks = 2;

    /// <summary>The search around one edge must not reach the next.</summary>
    private const int ShortestTrackBlocks = (2 * LeewayBlocks) + 1;

    public double AnglePerBlock => anglePerBlock;

    /// <summary>Doubles the stride until its climb stands well clear of the noise. Null if the disk ends first.</summary>
    public static async Task<EdgeFinder?> NearAsync(AngleProbe angleProbe, long block)
    {
        for (var stride = 1L; block + (StridesSampled * stride) < angleProbe.Blocks; stride *= 2)
        {
            var angles = new List<double>();
            while (angles.Count <= StridesSampled)
            {
                angles.Add(await angleProbe.MeasureAsync(block + (angles.Count * stride)));
            }

            var climb = angles.Zip(angles.Skip(1), (earlier, later) => Angles.Nearest(later - earlier)).Median();
            if (climb >= LeastClimb)
            {
                return new EdgeFinder(angleProbe, stride, climb / stride);
            }
        }

        return null;
    }

    /// <summary>Up to so many edges in a row, after a block. They end early where the tracks change their length.</summary>
    public async Task<List<long>> WalkAsync(long block, int count)
    {
        var edges = new List<long>();
        while (edges.Count < count && await NextAsync() is { } edge && (edges is [] || edge - edges[^1] >= ShortestTrackBlocks))
        {
            edges.Add(edge);
        }

        return edges;

        // A block that lies across an edge may show only part of the skew, so the search goes on from the one after it.
        Task<long?> NextAsync() => edges switch
        {
            [] => AfterAsync(block),
            [var only] => AfterAsync(only + 1),
            [.., var before, var last] => AroundAsync(last + (last - before)),
        };
    }

    private async Task<long?> AfterAsync(long block)
    {
        var from = await MeasureAsync(Math.Min(block, angleProbe.Blocks - 1));
        for (var strides = 0; strides < MostStridesToEdge && from.Block + strideBlocks < angleProbe.Blocks; strides++)
        {
            var to = await MeasureAsync(from.Block + strideBlocks);

            // Noise can pass for an edge once, but hardly twice.
            if (await BetweenAsync(from, to) is { } suspect && await AroundAsync(suspect) is { } edge)
            {
                return edge;
            }

            from = to;
        }

        return null;
    }

    private async Task<long?> AroundAsync(long block) => block + LeewayBlocks < angleProbe.Blocks
        ? await BetweenAsync(await MeasureAsync(Math.Max(0, block - LeewayBlocks - 1)), await MeasureAsync(block + LeewayBlocks))
        : null;

    private async Task<long?> BetweenAsync(AngleSample before, AngleSample after)
    {
        if (angleProbe.AreSame(Jump(before, after), 0))
        {
            return null;
        }

        while (after.Block - before.Block > 1)
        {
            var middle = await MeasureAsync((before.Block + after.Block) / 2);
            (before, after) = Jump(before, middle) < Jump(middle, after) ? (middle, after) : (before, middle);
        }

        return after.Block;
    }

    private double Jump(AngleSample from, AngleSample to) =>
        Math.Abs(Angles.Nearest(to.Angle - from.Angle - ((to.Block - from.Block) * anglePerBlock)));

    private async Task<AngleSample> MeasureAsync(long block) => new(block, await angleProbe.MeasureAsync(block));
}
