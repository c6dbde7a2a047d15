using Motley.Models.Drives;

namespace Motley.Devices.Tracking;

/// <summary>The least time from asking for a read until the disk can catch a block, with every overhead on the way.</summary>
/// <param name="sameTrackMs">If the arm need not move.</param>
/// <param name="headSwitchMs">To another track of the cylinder.</param>
/// <param name="seeks">In rising order of distance, from one cylinder. Straight lines join them, and the last holds from there on.</param>
internal sealed class SeekTable(double sameTrackMs, double headSwitchMs, IReadOnlyList<(int Cylinders, double Ms)> seeks)
{
    private readonly int[] _distances = [.. seeks.Select(seek => seek.Cylinders)];
    private readonly double[] _ms = [.. seeks.Select(seek => seek.Ms)];

    public double MoveMs(in Spot from, in Spot to) =>
        from.Cylinder != to.Cylinder ? SeekMs(Math.Abs(to.Cylinder - from.Cylinder)) : from.Head != to.Head ? headSwitchMs : sameTrackMs;

    private double SeekMs(int cylinders)
    {
        var index = Array.BinarySearch(_distances, cylinders);
        if (index >= 0 || ~index == _ms.Length)
        {
            return index >= 0 ? _ms[index] : _ms[^1];
        }

        var (below, above) = (~index - 1, ~index);
        return double.Lerp(_ms[below], _ms[above], (double)(cylinders - _distances[below]) / (_distances[above] - _distances[below]));
    }
}
