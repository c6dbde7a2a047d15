namespace Motley.Devices.Tracking;

/// <summary>Estimates from noisy samples.</summary>
internal static class Statistics
{
    public static double Median(this IEnumerable<double> values) => values.Quantile(0.5);

    public static double Quantile(this IEnumerable<double> values, double share)
    {
        var sorted = values.Order().ToList();
        return sorted[(int)(share * sorted.Count)];
    }

    /// <summary>The line of least squares. It is level if all the points have one x.</summary>
    public static (double Intercept, double Slope) FitLine(this IEnumerable<(double X, double Y)> points)
    {
        var all = points.ToList();
        var (meanX, meanY) = (all.Average(point => point.X), all.Average(point => point.Y));
        var spread = all.Sum(point => (point.X - meanX) * (point.X - meanX));
        var slope = spread == 0 ? 0 : all.Sum(point => (point.X - meanX) * (point.Y - meanY)) / spread;
        return (meanY - (slope * meanX), slope);
    }
}
