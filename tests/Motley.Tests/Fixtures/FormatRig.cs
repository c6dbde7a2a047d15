using Motley.Engine;
using Motley.Format;
using Motley.Primitives;

namespace Motley.Tests.Fixtures;

internal static class FormatRig
{
    /// <summary>An open pool with every feature, or with none, as the first release made them.</summary>
    public static Rig Make(int disks, bool isUpgraded, long diskBytes = 32 * Rig.Mebibyte) =>
        Make([.. Enumerable.Repeat(diskBytes, disks)], isUpgraded);

    public static Rig Make(long[] diskBytes, bool isUpgraded)
    {
        var (loop, random) = (new Loop(), new Random(2));
        List<Medium> media = [.. diskBytes.Select((bytes, index) => new Medium($"disk{index}", bytes))];
        var features = isUpgraded ? FeatureNames.All : Features.None;
        var settings = new MemoryHost(random).Settings(loop, new Limits()) with { Features = features };
        var pool = Guid.Empty;
        loop.Run(async () =>
        {
            var engine = await PoolEngine.CreateAsync("tank", media.ConvertAll(medium => new MemoryDisk(medium, loop, random)), settings);
            pool = engine.Store.Metadata.Id;
            await engine.CloseAsync();
        });

        var rig = new Rig(media, pool);
        rig.Open();
        return rig;
    }

    /// <summary>Does some work until the disks have been called so often. Returns false if it ended first.</summary>
    public static bool CutAfter(this Rig rig, int ticks, Action work)
    {
        rig.Tick = () => rig.Loop.IsStopped |= ticks-- <= 0;
        work();
        rig.Tick = () => { };
        rig.CutPower();
        return rig.Loop.IsStopped;
    }
}
