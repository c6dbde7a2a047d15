namespace Motley.Simulation.Measuring;

/// <summary>Throughput and mean response over a run of unknown length. When the steps are used up, neighbours are joined.</summary>
internal sealed class Timeline
{
    private readonly (long Count, double SumMs)[] _steps = new (long, double)[128];
    private double _stepMs = 1.0 / 1024;

    public void Add(double atMs, double responseMs)
    {
        Reach(atMs);
        ref var step = ref _steps[(int)(atMs / _stepMs)];
        step = (step.Count + 1, step.SumMs + responseMs);
    }

    /// <summary>Leaves out the last step, which is not whole.</summary>
    public List<Moment> Describe(double endMs)
    {
        Reach(endMs);
        return [.. _steps.Take((int)(endMs / _stepMs)).Select((step, index) =>
            new Moment((index + 0.5) * _stepMs / 1000, step.Count * 1000 / _stepMs, step.Count == 0 ? 0 : step.SumMs / step.Count))];
    }

    private void Reach(double atMs)
    {
        for (; atMs >= _steps.Length * _stepMs; _stepMs *= 2)
        {
            for (var index = 0; index < _steps.Length; index += 2)
            {
                _steps[index / 2] = (_steps[index].Count + _steps[index + 1].Count, _steps[index].SumMs + _steps[index + 1].SumMs);
            }

            _steps.AsSpan(_steps.Length / 2).Clear();
        }
    }
}
