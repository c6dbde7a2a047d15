using Motley.Metadata;

namespace Motley.Tests.Metadata;

public class BlockRangesTests
{
    [Theory]
    [InlineData(1000, true)]
    [InlineData(4, false)]
    public void It_holds_all_that_was_added_and_within_its_limit_nothing_else(int limit, bool isExact)
    {
        var (random, ranges, blocks) = (new Random(limit), new BlockRanges(() => limit), new HashSet<long>());
        for (var step = 0; step < 2000; step++)
        {
            var (first, count, adds) = (random.Next(200), random.Next(1, 6), random.Next(2) == 0);
            var changed = Enumerable.Sequence<long>(first, first + count - 1, 1);
            (adds ? ranges.Add : (Action<long, long>)ranges.Remove)(first, first + count);
            blocks = [.. adds ? blocks.Union(changed) : blocks.Except(changed)];

            var held = ranges.All.SelectMany(range => Enumerable.Sequence(range.First, range.End - 1, 1)).ToList();
            Assert.True(ranges.All.Count <= limit && held.SequenceEqual(held.Distinct().Order()));
            Assert.True(isExact ? blocks.SetEquals(held) : blocks.IsSubsetOf(held));
        }
    }
}
