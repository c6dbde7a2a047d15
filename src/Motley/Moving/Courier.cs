using Motley.Commits;
using Motley.Directories;
using Motley.Membership;

namespace Motley.Moving;

/// <summary>Carries out errands that fill slabs, and makes them count.</summary>
internal sealed class Courier(Store store, JobQueue jobs, IStepSource steps, Switcher switcher, Pace pace, MoveSettings settings)
{
    private List<Errand> _errands = [];

    /// <summary>The slabs that errands under way have taken.</summary>
    public IEnumerable<SlabRef> TakenSlabs => _errands.SelectMany(errand => errand.Shadows).Select(shadow => shadow.Slab);

    /// <summary>Makes count what an interrupted sweep had finished. The slabs in use are then just the groups' own.</summary>
    public Task SettleAsync() => jobs.RunAsync(switcher.SwitchAllAsync);

    public long BytesOf(IEnumerable<Errand> errands) => errands.Sum(steps.BytesOf);

    public async Task DeliverAsync(List<Errand> errands)
    {
        Dictionary<Member, int> lastSlabs = [];
        (_errands = errands).ForEach(errand => errand.TakeSlabs(store.Directory, lastSlabs));
        using (new Redirector(store.Directory, errands, settings.Redirection, store.Vitals.Clock))
        {
            await new Sweep(new Workshop(store, settings), steps, pace, switcher.Add).RunAsync(errands);
        }

        await SettleAsync();
    }
}
