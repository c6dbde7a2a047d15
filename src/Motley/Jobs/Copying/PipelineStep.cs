using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Layouts;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Jobs.Copying;

/// <summary>Cuts a task into steps. Each data path has its own kind.</summary>
internal interface IStepSource
{
    /// <summary>Is told of a pipeline's tasks before any of them starts.</summary>
    void Prepare(List<GroupTask> tasks)
    {
    }

    /// <summary>How much work a task is, in the bytes that <see cref="PipelineStep.Bytes"/> counts.</summary>
    long BytesOf(GroupTask task);

    IAsyncEnumerable<PipelineStep> StepsOf(GroupTask task, PipelineResources resources);
}

/// <summary>A cell of a stripe, and the unit of its slab in which it lies.</summary>
internal readonly record struct StripeCell(int Unit, int Stripe, int Cell) : IComparable<StripeCell>
{
    public int CompareTo(StripeCell other) => Unit.CompareTo(other.Unit);
}

/// <summary>
/// Some stripes of a task, done the disk-oriented way.
/// <code>
///   source a   ....read....                    Each disk is read when its turn comes, in one run.
///   source b        ....read....               What it gives is added into the outputs at once and
///   source c ....read....                      not kept, so no disk waits for another.
///   target                      ....write....
/// </code>
/// Nothing is locked while the sources are read, so a client may change them. The data path finds that out before an output is
/// written, and does those rows again with more care, as it does when a source cannot be read.
/// </summary>
internal abstract class PipelineStep(GroupTask task, int[] stripes, PipelineResources resources)
{
    private readonly Dictionary<(int Stripe, int Cell), Memory<byte>> _outputs = [];
    private readonly (CellSet Wanted, Plan? Plan)[] _work = new (CellSet, Plan?)[stripes.Length];
    private readonly List<StripeCell>?[] _reads = new List<StripeCell>?[task.Group.Layout.Width];
    private readonly List<StripeCell>?[] _writes = new List<StripeCell>?[task.Group.Layout.Width];

    public GroupTask GroupTask => task;

    /// <summary>The bytes that it writes, or for a check reads.</summary>
    public long Bytes { get; } = MemberBytes(task, stripes, task.IsCheck ? task.Sources.Count : task.Targets.Count);

    public long MemoryBytes { get; } = task.IsCheck
        ? (long)stripes.Length * Math.Max(1, task.Group.Layout.Redundancy.Count) * task.Group.Shape.Pool.UnitBytes
        : MemberBytes(task, stripes, task.Targets.Count);

    public PoolDisk[] Disks { get; } = [.. task.SourceDisks, .. task.TargetDisks];

    protected int[] Stripes => stripes;

    protected int RowsPerStripe => task.Group.Shape.RowsPerStripe;

    /// <summary>The stripes whose outputs lack some source.</summary>
    protected HashSet<int> Incomplete { get; } = [];

    /// <param name="number">Its place in the pipeline.</param>
    public async Task RunAsync(long number)
    {
        Array.ForEach(Disks, disk => resources[disk].Backlog++);
        PlanStripes();
        await task.Sources.ToArray().Select(member => AtAsync(task.Group.Slabs[member].Disk, () => ReadAsync(member))).AllAsync();
        await task.Targets.ToArray().Select(member => AtAsync(task.DiskOf(member), () => WriteAsync(member))).AllAsync();
        if (task.IsStillWanted)
        {
            await FinishAsync();
        }

        foreach (var output in _outputs.Values)
        {
            resources.Cells.Return(output);
        }

        async Task AtAsync(PoolDisk disk, Func<Task> work)
        {
            await resources[disk].TakeAsync(number);
            try
            {
                await work();
            }
            finally
            {
                resources[disk].Leave();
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

    /// <summary>Writes a target's cells in consecutive units, as far as they are still right.</summary>
    protected abstract Task WriteRunAsync(List<StripeCell> run);

    /// <summary>Does again whatever was in doubt.</summary>
    protected abstract Task FinishAsync();

    /// <summary>Empty if no source gave anything.</summary>
    protected Memory<byte> OutputOf(int stripe, int cell) =>
        resources.Cells.IsDummy ? DummyBuffer.Bytes(RowsPerStripe * Block.Bytes) : _outputs.GetValueOrDefault((stripe, cell));

    private static long MemberBytes(GroupTask task, int[] stripes, int members) =>
        (long)stripes.Length * members * task.Group.Shape.Pool.UnitBytes * task.Group.Layout.Cells / task.Group.Layout.Width;

    private void PlanStripes()
    {
        var (layout, shape, targets) = (task.Group.Layout, task.Group.Shape, task.Targets);
        for (var at = 0; at < stripes.Length; at++)
        {
            var (wanted, readable) = (task.OutputsOf(stripes[at], targets), shape.CellsOn(stripes[at], task.Sources));
            var plan = layout.PlanRead(wanted, task.IsCheck ? wanted : (layout.Data | layout.Redundancy) - readable);
            _work[at] = (wanted, plan);
            if (plan is null)
            {
                Incomplete.Add(stripes[at]);
            }

            List(_reads, stripes[at], task.IsCheck ? readable : plan?.Reads ?? CellSet.None);
            List(_writes, stripes[at], task.IsCheck ? CellSet.None : wanted);
        }

        void List(List<StripeCell>?[] byMember, int stripe, CellSet cells)
        {
            foreach (var cell in cells)
            {
                (byMember[shape.MemberOf(stripe * RowsPerStripe, cell)] ??= new(stripes.Length))
                    .Add(new StripeCell(shape.UnitOf(stripe, cell), stripe, cell));
            }
        }
    }

    /// <summary>Cuts a member's pieces into stretches that one request can cover.</summary>
    private IEnumerable<List<StripeCell>> Requests(PoolDisk disk, List<StripeCell>? pieces)
    {
        (pieces ??= []).Sort();
        for (int first = 0, count; first < pieces.Count && task.IsStillWanted; first += count)
        {
            var most = resources.UnitsForNextRequest(disk);
            for (count = 1; count < most && Follows(first + count);)
            {
                count++;
            }

            yield return pieces[first..(first + count)];
        }

        bool Follows(int at) => at < pieces.Count && pieces[at].Unit == pieces[at - 1].Unit + 1;
    }

    /// <summary>Works on what one request has read while the disk does the next.</summary>
    private async Task ReadAsync(int member)
    {
        (List<StripeCell> Run, Memory<byte>[] Cells, IoStatus Status) last = ([], [], IoStatus.Ok);
        foreach (var run in Requests(task.Group.Slabs[member].Disk, _reads[member]))
        {
            var address = task.Group.AddressOf(run[0].Stripe * RowsPerStripe, run[0].Cell);
            Memory<byte>[] cells = [.. run.Select(_ => resources.Cells.Rent())];
            var reading = address.Disk.Io.ReadAsync(address.OffsetBytes, cells, Priority.Background);
            Take(last.Run, last.Cells, last.Status);
            if (reading.IsCompleted)
            {
                // A disk in memory never makes this wait, and clients must have their turn.
                await Task.Yield();
            }

            last = (run, cells, await reading);
        }

        Take(last.Run, last.Cells, last.Status);
    }

    private void Take(List<StripeCell> run, Memory<byte>[] cells, IoStatus status)
    {
        if (!(status == IoStatus.Ok))
        {
            Incomplete.UnionWith(run.Select(piece => piece.Stripe));
        }

        for (var at = 0; at < run.Count && status == IoStatus.Ok && !resources.Cells.IsDummy; at++)
        {
            Screen(run[at].Stripe, run[at].Cell, cells[at]);
            AddToOutputs(run[at].Stripe, run[at].Cell, cells[at]);
        }

        Array.ForEach(cells, resources.Cells.Return);
    }

    private void AddToOutputs(int stripe, int cell, Memory<byte> bytes)
    {
        var (wanted, plan) = _work[Array.BinarySearch(stripes, stripe)];
        foreach (var output in wanted)
        {
            var isComputed = plan!.Computed.Contains(output);
            if (isComputed ? plan.Feeds(cell, output) : output == cell)
            {
                var (sum, next) = (OutputOf(stripe, output), resources.Cells.Rent());
                if (isComputed)
                {
                    plan.Accumulate(cell, output, sum.IsEmpty ? resources.Zeros : sum, bytes, next);
                }
                else
                {
                    bytes.CopyTo(next);
                }

                _outputs[(stripe, output)] = next;
                if (!sum.IsEmpty)
                {
                    resources.Cells.Return(sum);
                }
            }
        }
    }

    private async Task WriteAsync(int target)
    {
        foreach (var run in Requests(task.DiskOf(target), _writes[target]))
        {
            // The write holds up clients while it waits, so it must not wait at a low priority.
            var address = task.AddressOf(run[0].Stripe * RowsPerStripe, run[0].Cell);
            await address.Disk.Queue.WaitForLullAsync(address.OffsetBytes);
            await WriteRunAsync(run);
        }
    }
}
