namespace Motley.Simulation.Measuring;

/// <summary>
/// A mean and its confidence interval, in constant memory. One request's wait says much about the next one's, so the interval comes
/// from the means of long batches, which are nearly independent. When there are 40, neighbours are joined.
/// </summary>
internal sealed class BatchMeans
{
    private const int MostBatches = 40;

    private readonly List<double> _sums = [];
    private long _batchSize = 1;
    private long _openCount;
    private double _openSum;

    public long Count => (_sums.Count * _batchSize) + _openCount;

    public double Mean => Count == 0 ? 0 : (_sums.Sum() + _openSum) / Count;

    /// <summary>Half the width of the 95% interval, or null with too few values.</summary>
    public double? Margin
    {
        get
        {
            if (_batchSize < 4)
            {
                return null;
            }

            var mean = _sums.Average();
            var variance = _sums.Sum(sum => (sum - mean) * (sum - mean)) / (_sums.Count - 1);
            return StudentT(_sums.Count - 1) * Math.Sqrt(variance / _sums.Count) / _batchSize;
        }
    }

    public void Add(double value)
    {
        _openSum += value;
        if (++_openCount < _batchSize)
        {
            return;
        }

        _sums.Add(_openSum);
        (_openSum, _openCount) = (0, 0);
        if (_sums.Count == MostBatches)
        {
            var joined = _sums.Chunk(2).Select(pair => pair.Sum()).ToList();
            _sums.Clear();
            _sums.AddRange(joined);
            _batchSize *= 2;
        }
    }

    /// <summary>The mean of the first, second, third or last quarter of the values, from 0.</summary>
    public double MeanOfQuarter(int quarter) =>
        _sums[(quarter * _sums.Count / 4)..((quarter + 1) * _sums.Count / 4)].DefaultIfEmpty().Average() / _batchSize;

    /// <summary>The 97.5th percentile, by Fisher's expansion. It is good to three decimals from 19 degrees of freedom up.</summary>
    private static double StudentT(int freedom) => 1.959964 + (2.372272 / freedom) + (2.822499 / (freedom * freedom));
}
