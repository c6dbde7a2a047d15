using Motley.Metadata;
using Motley.Primitives;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Metadata;

public class ExtentMapTests
{
    [Fact]
    public void It_agrees_with_a_plain_array_through_any_changes()
    {
        var rig = new Rig(2);
        rig.Create("data", 4 * Rig.Mebibyte, "mirror");
        var (groups, random, map) = (rig.Volume("data").Groups.ToList(), new Random(1), new ExtentMap(new StepCounter()));
        var places = new (Group Group, int Slot)?[3000];
        for (var step = 1; step <= 20_000; step++)
        {
            var first = random.Next(places.Length);
            var end = Math.Min(places.Length, first + random.Next(1, random.OneIn(500) ? 1000 : 4));
            Assert.Equal(Mapped(first, end), Extents(map.Remove(first, end)));
            Array.Clear(places, first, end - first);
            if (!random.OneIn(3))
            {
                var run = new ExtentRun(random.Pick(groups), first, (ushort)(first + random.Next(2)), (ushort)(end - first));
                map.Add(run);
                Extents([run]).ForEach(at => places[at.Extent] = (at.Group, at.Slot));
            }

            if (step % 500 == 0)
            {
                var all = Mapped(0, places.Length);
                Assert.Equal(all, Extents(map.Runs));
                Assert.Equal((all.Count, all[^1].Extent + 1), (map.MappedExtents, map.EndExtent));
                Assert.Equal(Mapped(first / 2, end), Extents(map.Within(first / 2, end)));
                Assert.All(groups, group => Assert.Equal(all.FindAll(at => at.Group == group), Extents(map.In(group))));
                Assert.DoesNotContain(map.Runs.Zip(map.Runs.Skip(1)), pair => pair.First.IsFollowedBy(pair.Second));
            }
        }

        List<(int Extent, Group Group, int Slot)> Mapped(int first, int end) => [.. Enumerable.Range(first, end - first)
            .Where(extent => places[extent] is not null).Select(extent => (extent, places[extent].Value.Group, places[extent].Value.Slot))];
    }

    private static List<(int Extent, Group Group, int Slot)> Extents(IEnumerable<ExtentRun> runs) =>
        [.. runs.SelectMany(run => Enumerable.Range(0, run.Count).Select(at => (run.FirstExtent + at, run.Group, run.FirstSlot + at)))];
}
