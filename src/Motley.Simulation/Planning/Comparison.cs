using Motley.Engine;
using Motley.Layouts;
using Motley.Metadata;
using Motley.Models.Reliability;
using Motley.Placement;

namespace Motley.Simulation.Planning;

/// <summary>What the schemes, and classic RAID, would make of some disks. Space is the engine's figure; the rest is modelled.</summary>
internal sealed class Comparison
{
    public const double UsualFill = 0.8;

    /// <summary>A scheme is safe enough if its chance of losing data in ten years is below this.</summary>
    public const double AcceptableLoss = 0.01;

    /// <summary>A scheme that holds within this share of another is as good for space.</summary>
    private const double SpaceTolerance = 0.01;

    private readonly DriveFigures[] _drives;
    private readonly PoolMetadata _pool;
    private readonly int _largest;

    /// <param name="drives">The disks.</param>
    /// <param name="scheme">The only scheme to look at, if not all that have a name.</param>
    /// <param name="fill">The share of the largest volume that is in use.</param>
    /// <exception cref="MotleyException">The disks make no pool, or are too few for the scheme.</exception>
    public Comparison(DriveFigures[] drives, Scheme? scheme, double fill = UsualFill)
    {
        var settings = new EngineSettings();
        (_drives, Fill, _largest) = (drives, fill, drives.Index().MaxBy(drive => drive.Item.SizeBytes).Index);
        _pool = Formatter.Design(
            "planned", [.. drives.Select(drive => new BlankDisk(drive.Profile.Name, drive.SizeBytes))], settings,
            settings.NewDiskContext());
        if (scheme?.MinWidth > drives.Length)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument,
                $"{scheme} needs {scheme.MinWidth} disks, and the list has {drives.Length}. Add some, or leave out --scheme.");
        }

        Schemes = [.. (scheme is null ? Scheme.Named : [scheme]).Where(known => known.MinWidth <= drives.Length)
            .AsParallel().AsOrdered().Select(Of)];
        Classic = [.. Classics().Where(array => scheme is null || array.FailuresTolerated == scheme.FailuresTolerated)];
    }

    public IReadOnlyList<DriveFigures> Drives => _drives;

    public double Fill { get; }

    public IReadOnlyList<Prospect> Schemes { get; }

    /// <summary>One array of all the disks, each cut to the size of the smallest.</summary>
    public IReadOnlyList<Prospect> Classic { get; }

    /// <summary>The roomiest that is safe enough, and the plainest among equals. If none is, the safest.</summary>
    public Prospect Best => Schemes.Where(scheme => scheme.FailuresTolerated > 0 && scheme.TenYearLoss < AcceptableLoss).ToList()
        is [_, ..] safe
        ? safe.First(scheme => scheme.UsableBytes >= (1 - SpaceTolerance) * safe.Max(other => other.UsableBytes))
        : Schemes.MinBy(scheme => scheme.TenYearLoss)!;

    private long LimitBytes(int tolerance) => _drives.Select(drive => drive.SizeBytes).OrderDescending().Skip(tolerance).Sum();

    private DataLoss LossOf(int disks, int width, int tolerance, Rebuilding? rebuild) =>
        PoolRisk.Of(disks, width, tolerance, rebuild?.HeldBytes ?? 0, Math.Max(1e-6, rebuild?.RepairHours ?? 0)) with
        {
            MttfHours = 1 / _drives.Average(drive => 1 / drive.MttfHours),
            UnreadablePerBit = _drives.Average(drive => drive.UnreadablePerBit),
        };

    private Prospect Of(Scheme scheme)
    {
        var (model, tolerance) = (new ScaleModel(_drives, scheme, Fill), scheme.FailuresTolerated);
        var (holdings, rebuild) = (model.Holdings, tolerance > 0 ? model.Rebuild(_largest) : null);

        // A lost cell of a mirrored stripe is read from its one copy, however wide the stripe is.
        var width = holdings.Max(holding => holding.Layout.CopiesOf(0).Count > 1 ? tolerance + 1 : holding.Layout.Width);
        return new Prospect(
            scheme.ToString(),
            new FreeSpaceView(_pool, scheme, _pool.Disks, _pool.FreeSlabs).Extents * _pool.Geometry.ExtentBytes,
            LimitBytes(tolerance),
            Speeds.Of(_drives, holdings, hasChecksums: true),
            tolerance > 0 ? Speeds.Of(_drives, holdings, hasChecksums: true, _largest) : null,
            rebuild,
            LossOf(_drives.Length, width, tolerance, rebuild));
    }

    private IEnumerable<Prospect> Classics()
    {
        // Past the widest layout, the disks are shared among several arrays.
        var width = _drives.Length / ((_drives.Length + Layout.MostMembers - 1) / Layout.MostMembers);
        (string Name, int Width, int Tolerance, int LeastDisks)[] levels =
            [("RAID10", 2, 1, 2), ("RAID5", width, 1, 3), ("RAID6", width, 2, 4)];
        return levels.Where(level => _drives.Length >= level.LeastDisks)
            .Select(level => Classical(level.Name, level.Width, level.Tolerance));
    }

    private Prospect Classical(string name, int width, int tolerance)
    {
        var (layout, heldBytes) = (ReedSolomonLayout.Of(width - tolerance, tolerance), _drives.Min(drive => drive.SizeBytes));
        List<Holding> sets = [.. Enumerable.Range(0, _drives.Length).OrderByDescending(disk => _drives[disk].SizeBytes).Chunk(width)
            .Where(disks => disks.Length == width).Select(disks => new Holding(layout, disks, 1))];
        var rebuild = new Rebuilding(heldBytes / sets[0].Disks.Min(disk => _drives[disk].BytesPerSecond), NeedsNewDisk: true, heldBytes);
        return new Prospect(
            name,
            heldBytes * layout.DataCells * sets.Count,
            LimitBytes(tolerance),
            Speeds.Of(_drives, sets, hasChecksums: false),
            Speeds.Of(_drives, sets, hasChecksums: false, _largest),
            rebuild,
            LossOf(width, width, tolerance, rebuild) with { Sets = sets.Count });
    }
}
