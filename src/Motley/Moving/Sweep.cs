using System.Runtime.ExceptionServices;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>
/// Runs a list of errands, many at a time, so that every disk has work. Each errand under way offers its next step. Whenever there is
/// memory for one, the step that goes is that of the least protected group, and among those the one whose disks have least to do.
/// </summary>
/// <param name="shop">What the steps share.</param>
/// <param name="source">Makes the steps.</param>
/// <param name="pace">Says when.</param>
/// <param name="ended">Is told of every errand once, when none of its steps is running. It may have failed, or never begun.</param>
internal sealed class Sweep(Workshop shop, IStepSource source, Pace pace, Action<Errand> ended)
{
    private readonly List<(Step Step, Tally Tally, TaskCompletionSource Taken)> _offers = [];
    private readonly Signal _changed = new();
    private ExceptionDispatchInfo? _failure;
    private bool _isStopping;
    private int _offerers;
    private int _errands;
    private int _steps;
    private long _memoryBytes;
    private long _number;

    public async Task RunAsync(List<Errand> errands)
    {
        source.Prepare(errands);
        pace.TotalBytes += errands.Sum(source.BytesOf);
        var queue = new Queue<Errand>(errands);
        for (var count = _offerers = shop.MostErrands; count > 0; count--)
        {
            _ = OfferAsync(queue);
        }

        while (_offerers > 0 || _steps > 0)
        {
            await (_offers.Count > 0 && _steps < shop.MostSteps && _memoryBytes < shop.MostBytes ? StartOneAsync() : _changed.WaitAsync());
        }

        _failure?.Throw();
    }

    private async Task StartOneAsync()
    {
        await GuardAsync(async () => _isStopping = _isStopping || !await pace.WaitAsync() || _isStopping);
        var offer = _offers.MinBy(offer => (offer.Step.Errand.Margin, shop.KeepsOrder ? 0 : Backlog(offer.Step), offer.Tally.Number));
        _offers.Remove(offer);
        _ = RunAsync(offer.Step, offer.Tally);
        offer.Taken.SetResult();

        // Its errand's next step should be among the offers before the next choice.
        await Task.Yield();
    }

    private double Backlog(Step step) => step.Disks.Average(disk => shop[disk].Backlog);

    private async Task OfferAsync(Queue<Errand> queue)
    {
        while (queue.TryDequeue(out var errand))
        {
            var tally = new Tally(errand, _errands++, source.BytesOf(errand));
            await GuardAsync(() => _isStopping ? Task.CompletedTask : OfferStepsAsync(tally));
            errand.HasFailed |= _isStopping;
            Leave(tally);
        }

        _offerers--;
        _changed.Raise();
    }

    private async Task OfferStepsAsync(Tally tally)
    {
        await foreach (var step in source.StepsOf(tally.Errand, shop))
        {
            var taken = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            tally.Parts++;
            _offers.Add((step, tally, taken));
            _changed.Raise();
            await taken.Task;
            if (_isStopping || !tally.Errand.IsStillWanted)
            {
                break;
            }
        }
    }

    private async Task RunAsync(Step step, Tally tally)
    {
        (_steps, _memoryBytes) = (_steps + 1, _memoryBytes + step.MemoryBytes);
        if (!_isStopping)
        {
            pace.Spend(step.Bytes);
        }

        var isDone = !_isStopping && await GuardAsync(() => step.RunAsync(_number++));
        step.Release();
        step.Errand.HasFailed |= !isDone;
        Count(tally, isDone ? step.Bytes : 0);
        Leave(tally);
        (_steps, _memoryBytes) = (_steps - 1, _memoryBytes - step.MemoryBytes);
        _changed.Raise();
    }

    private void Count(Tally tally, long bytes)
    {
        pace.DoneBytes += Math.Min(bytes, tally.BytesLeft);
        tally.BytesLeft -= Math.Min(bytes, tally.BytesLeft);
    }

    private void Leave(Tally tally)
    {
        if (--tally.Parts == 0)
        {
            tally.Errand.HasFailed |= !tally.Errand.IsStillWanted;
            Count(tally, _isStopping ? 0 : tally.BytesLeft);
            ended(tally.Errand);
        }
    }

    /// <summary>The first failure stops the sweep, and is thrown once nothing is running. Returns false if this work failed.</summary>
    private async Task<bool> GuardAsync(Func<Task> work)
    {
        try
        {
            await work();
            return true;
        }
        catch (Exception failure)
        {
            _failure = _failure is { SourceException: not MotleyException } ? _failure : ExceptionDispatchInfo.Capture(failure);
            _isStopping = true;
            return false;
        }
    }

    private sealed class Tally(Errand errand, int number, long bytes)
    {
        public Errand Errand => errand;

        public int Number => number;

        public long BytesLeft { get; set; } = bytes;

        /// <summary>Its steps that have not ended, and one more until the last has been offered.</summary>
        public int Parts { get; set; } = 1;
    }
}
