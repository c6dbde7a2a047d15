using Motley.Coding;
using Motley.Directories;
using Motley.Disks;
using Motley.Layouts;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Moving;

/// <summary>Cuts an errand into steps. Each data path has its own kind.</summary>
internal interface IStepSource
{
    /// <summary>Is told of a sweep's errands before any of them starts.</summary>
    void Prepare(List<Errand> errands)
    {
    }

    /// <summary>How much work an errand is, in the bytes that <see cref="Step.Bytes"/> counts.</summary>
    long BytesOf(Errand errand);

    IAsyncEnumerable<Step> StepsOf(Errand errand, Workshop shop);
}

/// <summary>
/// Some stripes of an errand, done the disk-oriented way.
/// <code>
///   source a   ....read....                    Each disk is read when its turn comes, in one run.
///   source b        ....read....               What it gives is added into the outputs at once and
///   source c ....read....                      not kept, so no disk waits for another.
///   target                      ....write....
/// </code>
/// Nothing is locked while the sources are read, so a client may change them. The data path finds that out before an output is
/// written, and does those rows again with more care, as it does when a source cannot be read.
/// </summary>
internal abstract class Step(Errand errand, int[] stripes, Workshop shop)
{
    private readonly Dictionary<(int Stripe, int Cell), Memory<byte>> _outputs = [];
    private readonly (CellSet Wanted, Plan? Plan)[] _work = new (CellSet, Plan?)[stripes.Length];

    public Errand Errand => errand;

    /// <summary>The bytes that it writes, or for a check reads.</summary>
    public long Bytes { get; } = CellBytes(errand, stripes, errand.IsCheck ? errand.Sources.Count : errand.Targets.Count);

    public long MemoryBytes { get; } =
        CellBytes(errand, stripes, errand.IsCheck ? Math.Max(1, errand.Group.Layout.Tolerance) : errand.Targets.Count);

    public Member[] Disks { get; } = [.. errand.SourceDisks, .. errand.TargetDisks];

    protected int[] Stripes => stripes;

    protected int RowsPerStripe => errand.Group.Shape.RowsPerStripe;

    /// <summary>The stripes whose outputs lack some source.</summary>
    protected HashSet<int> Incomplete { get; } = [];

    /// <param name="number">Its place in the sweep.</param>
    public async Task RunAsync(long number)
    {
        Array.ForEach(Disks, disk => shop[disk].Backlog++);
        PlanStripes();
        await errand.Sources.ToArray().Select(member => AtAsync(errand.Group.Slabs[member].Disk, () => ReadAsync(member))).AllAsync();
        await errand.Targets.ToArray().Select(member => AtAsync(errand.PlaceOf(member, 0).Disk, () => WriteAsync(member))).AllAsync();
        await (errand.IsStillWanted ? FinishAsync() : Task.CompletedTask);
        foreach (var output in _outputs.Values)
        {
            shop.Cells.Return(output);
        }

        async Task AtAsync(Member disk, Func<Task> work)
        {
            await shop[disk].TakeAsync(number);
            try
            {
                await work();
            }
            finally
            {
                shop[disk].Leave();
            }
        }
    }

    /// <summary>Is called at the end, whether or not the step has run.</summary>
    public virtual void Release()
    {
    }

    /// <summary>Makes a source's cell what the code takes it for.</summary>
    protected virtual void Screen(int stripe, int cell, Memory<byte> bytes)
    {
    }

    /// <summary>Writes a target's cells of consecutive stripes, as far as they are still right.</summary>
    protected abstract Task PlaceAsync(int target, ArraySegment<int> run);

    /// <summary>Does again whatever was in doubt.</summary>
    protected abstract Task FinishAsync();

    /// <summary>Empty if no source gave anything.</summary>
    protected Memory<byte> OutputOf(int stripe, int cell) =>
        shop.Cells.IsPhantom ? Phantom.Bytes(RowsPerStripe * Block.Bytes) : _outputs.GetValueOrDefault((stripe, cell));

    private static long CellBytes(Errand errand, int[] stripes, int cells) =>
        (long)stripes.Length * cells * errand.Group.Shape.Pool.UnitBytes;

    private void PlanStripes()
    {
        var (layout, shape, targets) = (errand.Group.Layout, errand.Group.Shape, errand.Targets);
        for (var at = 0; at < stripes.Length; at++)
        {
            var wanted = errand.OutputsOf(stripes[at], targets);
            var unread = errand.IsCheck ? wanted : CellSet.First(layout.Cells) - shape.CellsOn(stripes[at], errand.Sources);
            _work[at] = (wanted, layout.PlanRead(wanted, unread));
            Incomplete.UnionWith(_work[at].Plan is null ? [stripes[at]] : []);
        }
    }

    /// <summary>Cuts the stripes into stretches that one request can cover.</summary>
    private IEnumerable<ArraySegment<int>> Requests(Member disk)
    {
        for (int first = 0, count; first < stripes.Length && errand.IsStillWanted; first += count)
        {
            var most = shop.StripesForNextRequest(disk);
            for (count = 1; count < most && Follows(first + count);)
            {
                count++;
            }

            yield return new ArraySegment<int>(stripes, first, count);
        }

        bool Follows(int at) => at < stripes.Length && stripes[at] == stripes[at - 1] + 1;
    }

    /// <summary>Works on what one request has read while the disk does the next.</summary>
    private async Task ReadAsync(int member)
    {
        (ArraySegment<int> Run, Memory<byte>[] Cells, IoStatus Status) last = (ArraySegment<int>.Empty, [], IoStatus.Ok);
        foreach (var run in Requests(errand.Group.Slabs[member].Disk))
        {
            var place = errand.Group.PlaceOn(member, run[0] * RowsPerStripe);
            Memory<byte>[] cells = [.. run.Select(_ => shop.Cells.Rent())];
            var reading = place.Disk.ReadAsync(place.OffsetBytes, cells, Priority.Background);
            Take(member, last.Run, last.Cells, last.Status);
            if (reading.IsCompleted)
            {
                // A disk in memory never makes this wait, and clients must have their turn.
                await Task.Yield();
            }

            last = (run, cells, await reading);
        }

        Take(member, last.Run, last.Cells, last.Status);
    }

    private void Take(int member, ArraySegment<int> run, Memory<byte>[] cells, IoStatus status)
    {
        Incomplete.UnionWith(status == IoStatus.Ok ? ArraySegment<int>.Empty : run);
        for (var at = 0; at < run.Count && status == IoStatus.Ok && !shop.Cells.IsPhantom; at++)
        {
            foreach (var cell in errand.Group.Shape.CellsOn(run[at], MemberSet.Of(member)))
            {
                Screen(run[at], cell, cells[at]);
                AddToOutputs(run.Offset + at, cell, cells[at]);
            }
        }

        Array.ForEach(cells, shop.Cells.Return);
    }

    private void AddToOutputs(int at, int cell, Memory<byte> bytes)
    {
        var (wanted, plan) = _work[at];
        foreach (var output in plan is null ? CellSet.None : wanted)
        {
            if (plan!.Computed.Contains(output) ? plan.Inputs.Contains(cell) : output == cell)
            {
                var (sum, next) = (OutputOf(stripes[at], output), shop.Cells.Rent());
                Accumulation.Add(sum.IsEmpty ? shop.Zeros : sum, output == cell ? (byte)1 : plan.FactorOf(cell, output), bytes, next);
                _outputs[(stripes[at], output)] = next;
                if (!sum.IsEmpty)
                {
                    shop.Cells.Return(sum);
                }
            }
        }
    }

    private async Task WriteAsync(int target)
    {
        foreach (var run in Requests(errand.PlaceOf(target, 0).Disk))
        {
            // The write holds up clients while it waits, so it must not wait at a low priority.
            var place = errand.PlaceOf(target, run[0] * RowsPerStripe);
            await place.Disk.Queue.WaitForLullAsync(place.OffsetBytes);
            await PlaceAsync(target, run);
        }
    }
}
