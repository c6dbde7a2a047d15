using Motley.Membership.Replicas;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Replicas;

public class ReplicaMapTests
{
    [Fact]
    public void The_copies_fill_the_payload_once_and_runs_are_as_long_as_they_say()
    {
        var random = new Random(1);
        for (var round = 0; round < 200; round++)
        {
            var (first, blocks, copies) = (random.Next(1000), random.Next(16, 300), random.Next(2, 7));
            var tracks = Tracks.Survey(random.OneIn(5) ? null : PlainArm.Draw(random), first * 4096L, blocks * copies * 4096L, copies);
            var map = new ReplicaMap(1, first, blocks, copies, tracks);
            var all = Enumerable.Range(first, blocks).SelectMany(_ => Enumerable.Range(0, copies), (block, copy) => (block, copy)).ToList();

            Assert.Equal(Enumerable.Range(first, blocks * copies), all.Select(one => (int)map.Locate(one.block, one.copy).Block).Order());
            Assert.All(all, one =>
            {
                var (place, inRow) = map.Locate(one.block, one.copy);
                Assert.True(map.Offers(one.block + inRow - 1));
                Assert.Equal(place + inRow - 1, map.Locate(one.block + inRow - 1, one.copy).Block);
            });
        }
    }

    [Theory]
    [InlineData(2, 384, 0)]
    [InlineData(3, 397, 61)]
    [InlineData(6, 400, 93)]
    public void Copies_lie_on_neighbouring_tracks_and_are_evenly_spaced_in_angle(int copies, int trackSectors, int skewSectors)
    {
        var arm = new PlainArm(trackSectors, skewSectors);
        var map = new ReplicaMap(1, 777, 1024, copies, Tracks.Survey(arm, 777 * 4096, 1024L * copies * 4096, copies));

        // A track is not whole blocks, so a few copies spill over its edge.
        Assert.InRange(Enumerable.Range(777, 1024).Count(block => Enumerable.Range(1, copies - 1).All(copy =>
        {
            var (primary, replica) = (arm.Locate(map.Locate(block, 0).Block * 4096), arm.Locate(map.Locate(block, copy).Block * 4096));
            return (4 * (replica.Cylinder - primary.Cylinder)) + replica.Head - primary.Head == copy
                && Math.Abs(Math.IEEERemainder(replica.Angle - primary.Angle - ((double)copy / copies), 1)) < 0.04;
        })), 0.8 * 1024, 1024);
    }
}
