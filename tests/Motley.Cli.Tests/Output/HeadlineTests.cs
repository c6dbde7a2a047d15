using Motley.Cli.Output;

namespace Motley.Cli.Tests.Output;

public class HeadlineTests
{
    [Fact]
    public void It_gives_the_worst_that_is_so()
    {
        var (disk, volume) = (new DiskStatus { Path = "a" }, new VolumeStatus { Name = "v", Scheme = "mirror" });
        var pool = new PoolStatus { Name = "tank", Disks = [disk, disk with { State = DiskState.Failed, IsRetired = true }] };
        Assert.Equal("tank is healthy: 1 of 2 disks is out of service, and no longer needed.", Headline.Of(pool));

        pool = pool with { State = Health.Degraded, Disks = [.. pool.Disks, disk with { State = DiskState.Stale }] };
        Assert.Equal("tank is degraded: 1 of 3 disks is catching up.", Headline.Of(pool));

        pool = pool with { Disks = [.. pool.Disks, disk with { State = DiskState.Missing }, disk with { State = DiskState.Failed }] };
        Assert.Equal("tank is degraded: 2 of 5 disks are out of service, but every volume is whole.", Headline.Of(pool));

        pool = pool with { Volumes = [volume with { LostRanges = [new VolumeRange(0, 4096, true)] }] };
        Assert.Equal("tank is degraded: volume v has blocks that cannot be read.", Headline.Of(pool));

        pool = pool with { State = Health.Failed, Volumes = [.. Enumerable.Repeat(volume with { State = Health.Failed }, 2)] };
        Assert.Equal("tank has failed: 2 volumes have lost too many disks.", Headline.Of(pool));
    }
}
