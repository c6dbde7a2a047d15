namespace Motley.Models.Drives;

/// <summary>How long the arm takes to travel.</summary>
internal abstract class SeekCurve
{
    /// <summary>The time for a distance of one cylinder or more.</summary>
    public abstract double Ms(int cylinders);
}

/// <summary>With x cylinders to go after the first: <c>firstMs + linearMs * x + rootMs * sqrt(x)</c>.</summary>
internal sealed class SeekFormula(double firstMs, double linearMs = 0, double rootMs = 0) : SeekCurve
{
    public override double Ms(int cylinders) => firstMs + (linearMs * (cylinders - 1)) + (rootMs * Math.Sqrt(cylinders - 1));
}

/// <summary>Straight lines between measured points, and level before the first and after the last.</summary>
internal sealed class MeasuredSeek : SeekCurve
{
    private readonly double[] _msByDistance;

    /// <param name="points">At least one, in rising order of distance.</param>
    public MeasuredSeek(ReadOnlySpan<(int Cylinders, double Ms)> points)
    {
        _msByDistance = new double[points[^1].Cylinders + 1];
        var from = (Cylinders: -1, points[0].Ms);
        foreach (var to in points)
        {
            var slope = (to.Ms - from.Ms) / (to.Cylinders - from.Cylinders);
            for (var distance = to.Cylinders; distance > from.Cylinders; distance--)
            {
                _msByDistance[distance] = to.Ms - (slope * (to.Cylinders - distance));
            }

            from = to;
        }
    }

    public override double Ms(int cylinders) => _msByDistance[Math.Min(cylinders, _msByDistance.Length - 1)];
}
