using Motley.Devices.Scheduling;
using Motley.Jobs;
using Motley.Jobs.Copying;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Classic;

/// <summary>
/// The job scheduler's steps in classic mode. With no checksum table it takes every stripe, and learns from the clients which of them they
/// have changed while it was reading, or have filled for it.
/// </summary>
internal sealed class ClassicSteps(RowLocks locks, MoveSettings settings, bool isDummy) : IStepSource
{
    private readonly Dictionary<Group, Progress> _progress = [];

    public bool Piggybacks => settings.Piggybacks;

    public void Prepare(List<GroupTask> tasks)
    {
        _progress.Clear();
        foreach (var task in tasks)
        {
            _progress[task.Group] = new Progress(task);
            task.Group.RebuildTargets = settings.SendsUserWrites ? task.RebuildTargets : [];
        }
    }

    public long BytesOf(GroupTask task) => task.Group.Shape.Pool.PayloadBytes * task.Targets.Count;

    public IAsyncEnumerable<PipelineStep> StepsOf(GroupTask task, PipelineResources resources)
    {
        var progress = _progress[task.Group];
        task.Group.RebuildTargets = task.RebuildTargets;
        return Enumerable.Range(0, task.Group.Shape.Stripes).Where(stripe => !progress.Filled[stripe])
            .Chunk(resources.StripesPerStep(task.Group.Layout))
            .Select(PipelineStep (stripes) => new ClassicStep(progress, stripes, resources, locks, isDummy)).ToAsyncEnumerable();
    }

    /// <summary>Sends what a client has read to its new place, even if the rebuild has not got there. Writes must then follow it.</summary>
    public void AddPiggyback(RowBand band, IoBatch io)
    {
        band.Group.RebuildTargets = _progress.GetValueOrDefault(band.Group)?.GroupTask.RebuildTargets ?? [];
        foreach (var rebuildTarget in band.Group.RebuildTargets)
        {
            var stripe = band.Group.Shape.StripeOf(band.FirstRow);
            foreach (var cell in band.Cells & band.Group.Shape.CellsOn(stripe, MemberSet.Of(rebuildTarget.Member)))
            {
                var (address, copy) = (band.Group.AddressOn(rebuildTarget, band.FirstRow, cell), band.NewBuffer());
                Block.Copy(band.Values[cell].Span, copy.Span);
                io.Add(address.Disk, address.OffsetBytes, copy);
                band.RebuildTargetCells++;
            }
        }
    }

    /// <summary>The caller still holds the band's rows.</summary>
    /// <param name="band">What a client has written, or piggybacked.</param>
    /// <param name="isChange">Whether the stripe's contents are new.</param>
    public void NoteWritten(RowBand band, bool isChange)
    {
        if (_progress.Count > 0 && _progress.TryGetValue(band.Group, out var progress))
        {
            var (stripe, isWhole) =
                (band.Group.Shape.StripeOf(band.FirstRow), band.EndRow - band.FirstRow == band.Group.Shape.RowsPerStripe);
            progress.Changed[stripe] |= isChange;
            progress.Filled[stripe] |= isWhole
                && band.RebuildTargetCells == band.Group.Shape.CellsOn(stripe, progress.GroupTask.Targets).Count;
        }
    }

    private sealed class Progress(GroupTask task)
    {
        public Bitmap Changed = new(task.Group.Shape.Stripes);
        public Bitmap Filled = new(task.Group.Shape.Stripes);

        public GroupTask GroupTask => task;
    }

    private sealed class ClassicStep : PipelineStep
    {
        private readonly Progress _progress;
        private readonly RowLocks _locks;
        private readonly bool _isDummy;

        public ClassicStep(Progress progress, int[] stripes, PipelineResources resources, RowLocks locks, bool isDummy)
            : base(progress.GroupTask, stripes, resources)
        {
            (_progress, _locks, _isDummy) = (progress, locks, isDummy);
            Array.ForEach(stripes, stripe => progress.Changed[stripe] = false);
        }

        protected override async Task WriteRunAsync(List<StripeCell> run)
        {
            var (first, last) = (run.Min(piece => piece.Stripe), run.Max(piece => piece.Stripe));
            using var claim = _locks.Take(GroupTask.Group, first * RowsPerStripe, (last + 1) * RowsPerStripe);
            await claim.Granted;
            Incomplete.UnionWith(run.Select(piece => piece.Stripe).Where(stripe => _progress.Changed[stripe]));
            var io = new IoBatch(Priority.Write);
            foreach (var (_, stripe, cell) in run.Where(piece => !Incomplete.Contains(piece.Stripe)))
            {
                var address = GroupTask.AddressOf(stripe * RowsPerStripe, cell);
                io.Add(address.Disk, address.OffsetBytes, OutputOf(stripe, cell));
            }

            await io.WriteAsync();
        }

        /// <summary>Clients wait for these stripes, so they go at a client's priority.</summary>
        protected override async Task FinishAsync()
        {
            foreach (var stripe in Incomplete.Order())
            {
                var band = new RowBand(GroupTask.Group, stripe * RowsPerStripe, RowsPerStripe, _isDummy);
                using var claim = _locks.Take(band.Group, band.FirstRow, band.EndRow);
                await claim.Granted;
                if (GroupTask.HasFailed |= band.Group.Margin < 0)
                {
                    return;
                }

                Array.ForEach(band.Group.Shape.CellsOn(stripe, GroupTask.Targets).ToArray(), cell => band.Add(cell, band.NewBuffer()));
                await ClassicIo.ComputeAsync([band], static band => band.PlanRead(), Priority.Write);
                var io = new IoBatch(Priority.Write);
                band.AddRebuildTargetWrites(band.Cells, io);
                await io.WriteAsync();
            }
        }
    }
}
