using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Format;

/// <summary>
/// A pool whose power was cut in the middle of a job, just after a flushed write. The samples in JobSamples/ were written by running this
/// file in the release that they are named for.
/// </summary>
internal static class JobSample
{
    public const int VolumeBytes = 6 * Mebibyte;

    public static string[] Kinds => ["replace", "remove", "convert", "balance", "scrub", "stream"];

    /// <summary>What the volume was filled with (1), what was flushed last (2), or what a stream was writing over it (3).</summary>
    public static byte[] Pattern(int seed, int length = VolumeBytes) =>
        [.. Enumerable.Range(0, length).Select(index => (byte)((seed * 61) + (index % Block == 0 ? index >> 20 : index / Block * 7)))];

    public static Rig Write(string kind)
    {
        var rig = new Rig(4, limits: new() { MigrateBytes = 256 << 10, StreamBlocks = 32, CacheBlocks = 100 });
        rig.Create("data", VolumeBytes, "2+1");
        rig.WriteAndFlush("data", 0, Pattern(1));
        rig.Reopen(kind == "replace" ? [0] : []);
        rig.Limit(2 * Mebibyte);
        switch (kind)
        {
            case "replace":
                rig.StartReplacing(0);
                break;
            case "remove":
                rig.Run(() => rig.Engine.DiskAdmin.RemoveAsync(rig.Member(0)));
                break;
            case "convert":
                rig.Run(() => rig.Engine.Admin.ConvertAsync("data", Scheme.Parse("mirror")));
                break;
            case "balance":
                rig.Add(128 * Mebibyte);
                rig.Run(rig.Engine.JobScheduler.BalanceAsync);
                break;
            case "scrub":
                rig.Run(rig.Engine.JobScheduler.ScrubAsync);
                break;
        }

        if (kind != "stream")
        {
            rig.WaitUntilDone(0.3);
        }

        rig.WriteAndFlush("data", 0, Pattern(2, 8 * Block));
        foreach (var (index, piece) in Pattern(3).Chunk(16 * Block).Index().Skip(1).Take(kind == "stream" ? 60 : 0))
        {
            rig.Write("data", index * piece.Length, piece);
        }

        Assert.True(kind == "stream" ? rig.Volume("data").StagingRuns.Any() : !rig.Engine.JobScheduler.Running.IsCompleted);
        rig.CutPower();
        return rig;
    }
}
