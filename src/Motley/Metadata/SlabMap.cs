using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>Which of one disk's slabs are in use.</summary>
internal sealed class SlabMap(int slabs, StepCounter stepCounter)
{
    private Bitmap _used = new(slabs);

    /// <summary>No slab before this one is free, so no search need pass over them again.</summary>
    private int _firstFree;

    public int SetCount => _used.SetCount;

    public bool this[int slab]
    {
        get => _used[slab];
        set => (_used[slab], _firstFree) = (value, value ? _firstFree : Math.Min(_firstFree, slab));
    }

    /// <inheritdoc cref="Bitmap.Next"/>
    public int Next(bool value, int start)
    {
        var from = value ? start : Math.Max(start, _firstFree);
        var next = _used.Next(value, from);
        _firstFree = !value && from == _firstFree ? next : _firstFree;
        stepCounter.Steps += (next - from) / 64;
        return next;
    }
}
