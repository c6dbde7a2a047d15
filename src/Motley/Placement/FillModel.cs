using Motley.Layouts;
using Motley.Membership;

namespace Motley.Placement;

/// <summary>
/// How much of each disk some groups would leave free, if their slabs could go anywhere. It knows only how many groups there are of each
/// width, and pours them in like water, the widest first, with at most one slab of a group in a failure domain.
/// <para>
/// The water's level is each domain's share of its size, but at most a cap. With no cap, disks fill at the same rate, which evens out
/// their load. With a cap of zero, they have equal room left, which no scheme can make more of.
/// </para>
/// </summary>
internal sealed class FillModel
{
    private const int Halvings = 32;

    private readonly PoolDisk[] _disks;
    private readonly double[] _slabs;
    private readonly int[][] _domains;
    private readonly double[] _domainSlabs;
    private readonly KeyValuePair<(int Width, bool IsRedundant), int>[] _kinds;

    /// <param name="slabs">The slabs of each disk that the groups may have.</param>
    /// <param name="groups">Their layouts.</param>
    public FillModel(IReadOnlyDictionary<PoolDisk, int> slabs, IEnumerable<Layout> groups)
    {
        _disks = [.. slabs.Keys];
        _slabs = Array.ConvertAll(_disks, disk => (double)Math.Max(0, slabs[disk]));
        _domains = [.. Enumerable.Range(0, _disks.Length).GroupBy(disk => _disks[disk].Domain).Select(domain => domain.ToArray())];
        _domainSlabs = Array.ConvertAll(_domains, domain => Math.Max(1, domain.Sum(disk => _slabs[disk])));
        _kinds = [.. groups.CountBy(layout => (layout.Width, layout.Tolerance > 0)).OrderByDescending(kind => kind.Key)];
    }

    /// <summary>With the highest cap that is good enough, or else none.</summary>
    public Dictionary<PoolDisk, double> Evenest(Func<Dictionary<PoolDisk, double>, bool> isGoodEnough)
    {
        var (low, high) = (0.0, _domainSlabs.Append(0).Max());
        for (var cap = high; high - low > 1; cap = (low + high) / 2)
        {
            (low, high) = isGoodEnough(FreeSlabs(cap)) ? (cap, high) : (low, cap);
        }

        return FreeSlabs(low);
    }

    public Dictionary<PoolDisk, double> FreeSlabs(double cap = 0)
    {
        double[] free = [.. _slabs], taken = new double[_disks.Length];
        foreach (var ((width, isRedundant), count) in _kinds)
        {
            var (low, high) = (0.0, 2.0);
            for (var step = 0; step < Halvings; step++)
            {
                var level = (low + high) / 2;
                (low, high) = Pour(free, taken, level, cap, count, isRedundant) > (double)count * width ? (level, high) : (low, level);
            }

            Pour(free, taken, high, cap, count, isRedundant);
            free = [.. free.Zip(taken, (slabs, less) => slabs - less)];
        }

        return _disks.Zip(free).ToDictionary();
    }

    /// <summary>Up to 1 the level is a share of each domain. Past 1 it rises equally in all, which lets the roomiest go first.</summary>
    private double Pour(double[] free, double[] taken, double level, double cap, int groups, bool isRedundant)
    {
        var (total, above) = (0.0, Math.Max(0, level - 1) * _domainSlabs.Append(0).Max());
        for (var domain = 0; domain < _domains.Length; domain++)
        {
            var (share, sum) = ((Math.Min(cap, Math.Min(1, level) * _domainSlabs[domain]) + above) / _domainSlabs[domain], 0.0);
            foreach (var disk in _domains[domain])
            {
                sum += taken[disk] = Math.Clamp(free[disk] - (share * _slabs[disk]), 0, groups);
            }

            var scale = isRedundant && sum > groups ? groups / sum : 1;
            foreach (var disk in _domains[domain])
            {
                total += taken[disk] *= scale;
            }
        }

        return total;
    }
}
