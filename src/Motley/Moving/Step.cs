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

/// <summary>A cell of a stripe, and the unit of its slab in which it lies.</summary>
internal readonly record struct Piece(int Unit, int Stripe, int Cell) : IComparable<Piece>
{
    public int CompareTo(Piece other) => Unit.CompareTo(other.Unit);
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
    private readonly List<Piece>?[] _reads = new List<Piece>?[errand.Group.Layout.Width];
    private readonly List<Piece>?[] _writes = new List<Piece>?[errand.Group.Layout.Width];

    public Errand Errand => errand;

    /// <summary>The bytes that it writes, or for a check reads.</summary>
    public long Bytes { get; } = MemberBytes(errand, stripes, errand.IsCheck ? errand.Sources.Count : errand.Targets.Count);

    public long MemoryBytes { get; } = errand.IsCheck
        ? (long)stripes.Length * Math.Max(1, errand.Group.Layout.Redundancy.Count) * errand.Group.Shape.Pool.UnitBytes
        : MemberBytes(errand, stripes, errand.Targets.Count);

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
        await errand.Targets.ToArray().Select(member => AtAsync(errand.DiskOf(member), () => WriteAsync(member))).AllAsync();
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

    /// <summary>Writes a target's cells in consecutive units, as far as they are still right.</summary>
    protected abstract Task PlaceAsync(List<Piece> run);

    /// <summary>Does again whatever was in doubt.</summary>
    protected abstract Task FinishAsync();

    /// <summary>Empty if no source gave anything.</summary>
    protected Memory<byte> OutputOf(int stripe, int cell) =>
        shop.Cells.IsPhantom ? Phantom.Bytes(RowsPerStripe * Block.Bytes) : _outputs.GetValueOrDefault((stripe, cell));

    private static long MemberBytes(Errand errand, int[] stripes, int members) =>
        (long)stripes.Length * members * errand.Group.Shape.Pool.UnitBytes * errand.Group.Layout.Cells / errand.Group.Layout.Width;

    private void PlanStripes()
    {
        var (layout, shape, targets) = (errand.Group.Layout, errand.Group.Shape, errand.Targets);
        for (var at = 0; at < stripes.Length; at++)
        {
            var (wanted, readable) = (errand.OutputsOf(stripes[at], targets), shape.CellsOn(stripes[at], errand.Sources));
            var plan = layout.PlanRead(wanted, errand.IsCheck ? wanted : (layout.Data | layout.Redundancy) - readable);
            _work[at] = (wanted, plan);
            Incomplete.UnionWith(plan is null ? [stripes[at]] : []);
            List(_reads, stripes[at], errand.IsCheck ? readable : plan?.Reads ?? CellSet.None);
            List(_writes, stripes[at], errand.IsCheck ? CellSet.None : wanted);
        }

        void List(List<Piece>?[] byMember, int stripe, CellSet cells)
        {
            foreach (var cell in cells)
            {
                (byMember[shape.MemberOf(stripe * RowsPerStripe, cell)] ??= new(stripes.Length))
                    .Add(new Piece(shape.UnitOf(stripe, cell), stripe, cell));
            }
        }
    }

    /// <summary>Cuts a member's pieces into stretches that one request can cover.</summary>
    private IEnumerable<List<Piece>> Requests(Member disk, List<Piece>? pieces)
    {
        (pieces ??= []).Sort();
        for (int first = 0, count; first < pieces.Count && errand.IsStillWanted; first += count)
        {
            var most = shop.UnitsForNextRequest(disk);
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
        (List<Piece> Run, Memory<byte>[] Cells, IoStatus Status) last = ([], [], IoStatus.Ok);
        foreach (var run in Requests(errand.Group.Slabs[member].Disk, _reads[member]))
        {
            var place = errand.Group.PlaceOf(run[0].Stripe * RowsPerStripe, run[0].Cell);
            Memory<byte>[] cells = [.. run.Select(_ => shop.Cells.Rent())];
            var reading = place.Disk.ReadAsync(place.OffsetBytes, cells, Priority.Background);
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

    private void Take(List<Piece> run, Memory<byte>[] cells, IoStatus status)
    {
        Incomplete.UnionWith(status == IoStatus.Ok ? [] : run.Select(piece => piece.Stripe));
        for (var at = 0; at < run.Count && status == IoStatus.Ok && !shop.Cells.IsPhantom; at++)
        {
            Screen(run[at].Stripe, run[at].Cell, cells[at]);
            AddToOutputs(run[at].Stripe, run[at].Cell, cells[at]);
        }

        Array.ForEach(cells, shop.Cells.Return);
    }

    private void AddToOutputs(int stripe, int cell, Memory<byte> bytes)
    {
        var (wanted, plan) = _work[Array.BinarySearch(stripes, stripe)];
        foreach (var output in wanted)
        {
            var isComputed = plan!.Computed.Contains(output);
            if (isComputed ? plan.Feeds(cell, output) : output == cell)
            {
                var (sum, next) = (OutputOf(stripe, output), shop.Cells.Rent());
                if (isComputed)
                {
                    plan.Accumulate(cell, output, sum.IsEmpty ? shop.Zeros : sum, bytes, next);
                }
                else
                {
                    bytes.CopyTo(next);
                }

                _outputs[(stripe, output)] = next;
                if (!sum.IsEmpty)
                {
                    shop.Cells.Return(sum);
                }
            }
        }
    }

    private async Task WriteAsync(int target)
    {
        foreach (var run in Requests(errand.DiskOf(target), _writes[target]))
        {
            // The write holds up clients while it waits, so it must not wait at a low priority.
            var place = errand.PlaceOf(run[0].Stripe * RowsPerStripe, run[0].Cell);
            await place.Disk.Queue.WaitForLullAsync(place.OffsetBytes);
            await PlaceAsync(run);
        }
    }
}
