using Motley.Directories;
using Motley.Membership;
using Motley.Moving;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Classic;

/// <summary>
/// The mover's steps in classic mode. With no ledger it takes every stripe, and learns from the clients which of them they have
/// changed while it was reading, or have filled for it.
/// </summary>
internal sealed class ClassicSteps(RowLocks locks, MoveSettings settings, bool isPhantom) : IStepSource
{
    private readonly Dictionary<Group, Progress> _progress = [];

    public bool Piggybacks => settings.Piggybacks;

    public void Prepare(List<Errand> errands)
    {
        _progress.Clear();
        foreach (var errand in errands)
        {
            _progress[errand.Group] = new Progress(errand);
            errand.Group.Shadows = settings.SendsUserWrites ? errand.Shadows : [];
        }
    }

    public long BytesOf(Errand errand) => errand.Group.Shape.Pool.PayloadBytes * errand.Targets.Count;

    public IAsyncEnumerable<Step> StepsOf(Errand errand, Workshop shop)
    {
        var progress = _progress[errand.Group];
        errand.Group.Shadows = errand.Shadows;
        return Enumerable.Range(0, errand.Group.Shape.Stripes).Where(stripe => !progress.Filled[stripe])
            .Chunk(shop.StripesPerStep(errand.Group.Layout))
            .Select(Step (stripes) => new ClassicStep(progress, stripes, shop, locks, isPhantom)).ToAsyncEnumerable();
    }

    /// <summary>Sends what a client has read to its new place, even if the rebuild has not got there. Writes must then follow it.</summary>
    public void AddPiggyback(Band band, Transfer transfer)
    {
        band.Group.Shadows = _progress.GetValueOrDefault(band.Group)?.Errand.Shadows ?? [];
        foreach (var shadow in band.Group.Shadows)
        {
            var stripe = band.Group.Shape.StripeOf(band.FirstRow);
            foreach (var cell in band.Cells & band.Group.Shape.CellsOn(stripe, MemberSet.Of(shadow.Member)))
            {
                var (place, copy) = (band.Group.PlaceOn(shadow, band.FirstRow, cell), band.NewBuffer());
                Block.Copy(band.Values[cell].Span, copy.Span);
                transfer.Add(place.Disk, place.OffsetBytes, copy);
                band.ShadowCells++;
            }
        }
    }

    /// <summary>The caller still holds the band's rows.</summary>
    /// <param name="band">What a client has written, or piggybacked.</param>
    /// <param name="isChange">Whether the stripe's contents are new.</param>
    public void NoteWritten(Band band, bool isChange)
    {
        if (_progress.Count > 0 && _progress.TryGetValue(band.Group, out var progress))
        {
            var (stripe, isWhole) =
                (band.Group.Shape.StripeOf(band.FirstRow), band.EndRow - band.FirstRow == band.Group.Shape.RowsPerStripe);
            progress.Changed[stripe] |= isChange;
            progress.Filled[stripe] |= isWhole && band.ShadowCells == band.Group.Shape.CellsOn(stripe, progress.Errand.Targets).Count;
        }
    }

    private sealed class Progress(Errand errand)
    {
        public Bitmap Changed = new(errand.Group.Shape.Stripes);
        public Bitmap Filled = new(errand.Group.Shape.Stripes);

        public Errand Errand => errand;
    }

    private sealed class ClassicStep : Step
    {
        private readonly Progress _progress;
        private readonly RowLocks _locks;
        private readonly bool _isPhantom;

        public ClassicStep(Progress progress, int[] stripes, Workshop shop, RowLocks locks, bool isPhantom)
            : base(progress.Errand, stripes, shop)
        {
            (_progress, _locks, _isPhantom) = (progress, locks, isPhantom);
            Array.ForEach(stripes, stripe => progress.Changed[stripe] = false);
        }

        protected override async Task PlaceAsync(List<Piece> run)
        {
            var (first, last) = (run.Min(piece => piece.Stripe), run.Max(piece => piece.Stripe));
            using var claim = _locks.Take(Errand.Group, first * RowsPerStripe, (last + 1) * RowsPerStripe);
            await claim.Granted;
            Incomplete.UnionWith(run.Select(piece => piece.Stripe).Where(stripe => _progress.Changed[stripe]));
            var transfer = new Transfer(Priority.Write);
            foreach (var (_, stripe, cell) in run.Where(piece => !Incomplete.Contains(piece.Stripe)))
            {
                var place = Errand.PlaceOf(stripe * RowsPerStripe, cell);
                transfer.Add(place.Disk, place.OffsetBytes, OutputOf(stripe, cell));
            }

            await transfer.WriteAsync();
        }

        /// <summary>Clients wait for these stripes, so they go at a client's priority.</summary>
        protected override async Task FinishAsync()
        {
            foreach (var stripe in Incomplete.Order())
            {
                var band = new Band(Errand.Group, stripe * RowsPerStripe, RowsPerStripe, _isPhantom);
                using var claim = _locks.Take(band.Group, band.FirstRow, band.EndRow);
                await claim.Granted;
                if (Errand.HasFailed |= band.Group.Margin < 0)
                {
                    return;
                }

                Array.ForEach(band.Group.Shape.CellsOn(stripe, Errand.Targets).ToArray(), cell => band.Add(cell, band.NewBuffer()));
                await ClassicIo.ComputeAsync([band], static band => band.PlanRead(), Priority.Write);
                var transfer = new Transfer(Priority.Write);
                band.AddShadowWrites(band.Cells, transfer);
                await transfer.WriteAsync();
            }
        }
    }
}
