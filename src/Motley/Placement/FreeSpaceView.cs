using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Models;

namespace Motley.Placement;

/// <summary>
/// The free slabs on which a scheme's groups can be made, by failure domain. A group gets its domains from <see cref="BestFit"/>, and
/// then a disk in each. Without redundancy there is nothing to keep apart, so every disk counts by itself, and a plain stripe
/// follows its <see cref="AdaptRaidPattern"/>.
/// </summary>
internal sealed class FreeSpaceView
{
    /// <summary>Where width buys speed and not space, this share of the capacity is paid for it.</summary>
    private const double WidthsWorth = 0.01;

    private readonly PoolMetadata _metadata;
    private readonly Dictionary<PoolDisk, int> _free;
    private readonly PoolDisk[][] _domains;
    private readonly int[] _freeByDomain;
    private readonly Capacity _capacity;
    private readonly bool _isRedundant;

    public FreeSpaceView(PoolMetadata metadata, Scheme scheme, IEnumerable<PoolDisk> disks, Func<PoolDisk, int> freeSlabs)
    {
        (_metadata, _isRedundant) = (metadata, scheme.FailuresTolerated > 0);
        _free = disks.ToDictionary(disk => disk, disk => Math.Max(0, freeSlabs(disk)));
        _domains = [.. _free.Keys.GroupBy(disk => _isRedundant ? disk.Domain : ("", disk.Index)).Select(domain => domain.ToArray())];
        _freeByDomain = Array.ConvertAll(_domains, domain => domain.Sum(disk => _free[disk]));
        var choices = scheme.Families.Select(family => Capacity.Of(family, _freeByDomain))
            .Select(capacity => (Capacity: capacity, Extents: capacity.Total(layout => metadata.ShapeOf(layout).Extents))).ToList();
        var most = choices.Max(choice => choice.Extents);
        (_capacity, Extents) =
            choices.FindLast(choice => choice.Extents >= most * (choice.Capacity.Family.HasEvenWidths ? 1 - WidthsWorth : 1));
    }

    public int Domains => _domains.Length;

    /// <summary>For an estimate, which only counts slabs.</summary>
    public bool IgnoresPairs { get; init; }

    /// <summary>What all of <see cref="Groups"/> hold.</summary>
    public long Extents { get; }

    /// <summary>Yields one group after another, and may be called once.</summary>
    /// <param name="pattern">How they are spread.</param>
    /// <param name="seed">For a random pattern.</param>
    /// <param name="earlierGroups">How far the pattern has got.</param>
    public IEnumerable<(Layout Layout, PoolDisk[] Disks)> Groups(Pattern pattern = default, int seed = 0, int earlierGroups = 0)
    {
        var family = _capacity.Family;
        var fit = new BestFit(family, _freeByDomain, Array.ConvertAll(_domains, domain => domain.Sum(disk => disk.Geometry.SlabCount)))
        {
            Shared = _isRedundant && !IgnoresPairs ? Shared : null,
            Wishes = pattern.Tuples(Domains, Math.Min(Domains, family.MaxWidth), seed, earlierGroups),
        };
        var chosen = family.MinWidth < family.MaxWidth && !_isRedundant && pattern == Pattern.Balanced
            ? AdaptRaidPattern.Of(_freeByDomain, _metadata.Placement.LinesInPattern, earlierGroups)
                .SelectMany(line => line.Chunk(family.MaxWidth))
            : fit.Groups();
        if (Extents > 0)
        {
            foreach (var domains in chosen)
            {
                var disks = new PoolDisk[domains.Length];
                for (var at = 0; at < disks.Length; at++)
                {
                    disks[at] = _domains[domains[at]] is [var only] ? only : Choose(_domains[domains[at]], disks[..at]);
                    _free[disks[at]]--;
                }

                yield return (family.LayoutOf(disks.Length), disks);
            }
        }
    }

    private int Shared(int domain, int otherDomain)
    {
        var groups = 0;
        foreach (var disk in _domains[domain])
        {
            foreach (var other in _domains[otherDomain])
            {
                groups += _metadata.Pairs[disk, other];
            }
        }

        return groups;
    }

    /// <summary>Of the disks that are about the emptiest, the one that has met the chosen least for its size.</summary>
    private PoolDisk Choose(PoolDisk[] domain, PoolDisk[] chosen)
    {
        var emptiest = domain.Max(disk => (double)_free[disk] / disk.Geometry.SlabCount);
        return domain.Where(disk => _free[disk] > 0 && _free[disk] + BestFit.LeewaySlabs >= emptiest * disk.Geometry.SlabCount)
            .MinBy(disk => (chosen.Sum(other => _metadata.Pairs[disk, other]) / (double)disk.Geometry.SlabCount, -_free[disk]))!;
    }
}
