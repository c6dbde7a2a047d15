using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;
using Limits = Motley.Primitives.Limits;

namespace Motley.Tests.Jobs;

public class TuningTests
{
    [Theory]
    [InlineData("2+2:unstriped", 7, 0)]
    [InlineData("2+1:unstriped", 4, 1)]
    public void One_hot_extent_that_overloads_whichever_disk_has_it_comes_to_rest(string scheme, int disks, int extent)
    {
        var rig = new Rig(disks, limits: new Limits { LoadPeriod = TimeSpan.FromSeconds(1) });
        var bytes = rig.CreateFull("data", Mebibyte / 2, scheme);
        var hotBytes = extent * rig.Engine.Store.Metadata.Geometry.ExtentBytes;
        rig.Engine.Store.Metadata.Disks.ToList().ForEach(disk => disk.Record = disk.Record with { GivenIops = 100 });

        rig.Run(() => Task.WhenAll(Enumerable.Range(0, 60)
            .Select(_ => rig.Io.ReadAsync(rig.Volume("data"), hotBytes, new byte[Block]).AsTask())));
        rig.Wait(TimeSpan.FromSeconds(20));

        Assert.Contains(rig.Host.Messages, message => message.StartsWith("Moving hot data", StringComparison.Ordinal));
        Assert.Empty(rig.Status.Jobs);
        Assert.Equal(bytes, rig.Read("data"));
    }
}
