using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Snapshots.Indexing;

/// <summary>
/// Gives out the blocks of a snapshot store, in order within an extent, so that they are written as whole stripes. It counts only
/// extents that have their place in the pool, so a free slot is room that cannot be taken away.
/// </summary>
internal sealed class SlotAllocator
{
    private readonly StoreIo _io;
    private readonly SlotSet _used;
    private readonly Dictionary<int, int> _freeByExtent = [];
    private readonly HashSet<int> _evacuating = [];
    private readonly AsyncSemaphore _resizing = new(1);
    private readonly int _extentSlots;
    private readonly int _logExtents;
    private long _next;
    private int _current = -1;

    /// <param name="io">The store's.</param>
    /// <param name="used">With the log's.</param>
    /// <param name="logSlots">How many the log has, from the start.</param>
    public SlotAllocator(StoreIo io, SlotSet used, int logSlots)
    {
        (_io, _used, _extentSlots) = (io, used, io.ExtentBlocks);
        _logExtents = (logSlots + _extentSlots - 1) / _extentSlots;
        foreach (var run in io.Volume.Extents.Runs.Where(run => run.FirstExtent < VolumeEntry.FirstStagingExtent))
        {
            Enumerable.Range(run.FirstExtent, run.Count).ToList().ForEach(Own);
        }
    }

    /// <summary>Without those of extents that are being emptied.</summary>
    public long Free { get; private set; }

    public long Slots => (long)_freeByExtent.Count * _extentSlots;

    public bool IsEvacuating(long slot) => _evacuating.Contains((int)(slot / _extentSlots));

    /// <summary>Whether an extent could go back to the pool, and leave so many slots free.</summary>
    public bool HasSpareExtent(long keptFree) => Free - _extentSlots >= keptFree && EmptyExtents().Any();

    /// <summary>Takes extents from the pool until so many slots are free, or throws.</summary>
    public async ValueTask GrowAsync(long free)
    {
        using var turn = await _resizing.EnterAsync();
        if (Free < free)
        {
            EndEvacuation();
        }

        for (var extent = 0; Free < free || extent < _logExtents; extent++)
        {
            if (!_freeByExtent.ContainsKey(extent))
            {
                await _io.MapAsync(extent);
                Own(extent);
            }
        }
    }

    public long Take()
    {
        Invariant.Holds(Free > 0, _io.Volume.Name);
        if (_freeByExtent.GetValueOrDefault(_current) == 0 || _evacuating.Contains(_current))
        {
            _current = _freeByExtent.Where(extent => !_evacuating.Contains(extent.Key)).MaxBy(extent => (extent.Value, -extent.Key)).Key;
            _next = 0;
        }

        var first = (long)_current * _extentSlots;
        while (_used.Contains(first + (_next %= _extentSlots)))
        {
            _next++;
        }

        _used.Set(first + _next, true);
        (_freeByExtent[_current], Free) = (_freeByExtent[_current] - 1, Free - 1);
        return first + _next;
    }

    public void Release(long slot)
    {
        Invariant.Holds(_used.Contains(slot), slot);
        _used.Set(slot, false);
        if (_freeByExtent.TryGetValue((int)(slot / _extentSlots), out var free))
        {
            _freeByExtent[(int)(slot / _extentSlots)] = free + 1;
            Free += IsEvacuating(slot) ? 0 : 1;
        }
    }

    /// <summary>
    /// Chooses the emptiest extents, as far as their blocks fit in the others with so many slots left free. Returns false if too little
    /// would be gained.
    /// </summary>
    public bool TryBeginEvacuation(long keptFree)
    {
        var extents = Free - keptFree > Slots / 16 ? (Free - keptFree) / _extentSlots : 0;
        foreach (var (extent, free) in _freeByExtent.Where(extent => extent.Key >= _logExtents)
            .OrderByDescending(extent => (extent.Value, extent.Key)).Take((int)extents))
        {
            _evacuating.Add(extent);
            Free -= free;
        }

        return _evacuating.Count > 0;
    }

    public void EndEvacuation()
    {
        Free += _evacuating.Sum(extent => (long)_freeByExtent[extent]);
        _evacuating.Clear();
    }

    /// <summary>Gives empty extents back to the pool, as long as enough slots stay free.</summary>
    public async Task ShrinkAsync(Func<long> keptFree)
    {
        using var turn = await _resizing.EnterAsync();
        var spare = EmptyExtents().OrderDescending().Take((int)Math.Max(0, (Free - keptFree()) / _extentSlots)).Order().ToList();
        spare.ForEach(extent => _freeByExtent.Remove(extent));
        Free -= (long)spare.Count * _extentSlots;
        foreach (var run in spare.Index().GroupBy(extent => extent.Item - extent.Index, extent => extent.Item))
        {
            await _io.UnmapAsync(run.First(), run.Last() + 1);
        }
    }

    private IEnumerable<int> EmptyExtents() => _freeByExtent
        .Where(extent => extent.Value == _extentSlots && !_evacuating.Contains(extent.Key)).Select(extent => extent.Key);

    private void Own(int extent)
    {
        _freeByExtent[extent] = _extentSlots - _used.CountWithin((long)extent * _extentSlots, (extent + 1L) * _extentSlots);
        Free += _freeByExtent[extent];
    }
}
