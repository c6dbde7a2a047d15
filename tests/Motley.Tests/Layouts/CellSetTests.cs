using Motley.Layouts;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Layouts;

public class CellSetTests
{
    [Fact]
    public void It_behaves_like_a_set_of_numbers_on_both_sides_of_a_word()
    {
        var random = new Random(1);
        int[] Some() => [.. Enumerable.Range(0, random.Pick(0, 63, 64, 65, 128, 510)).Where(_ => random.OneIn(2))];
        for (var round = 0; round < 300; round++)
        {
            var (left, right, bound) = (Some(), Some(), random.Pick(0, 63, 64, 65, 128, 200));
            var (one, other) = (CellSet.Of(left), CellSet.Of(right));

            Assert.Equal(left.Union(right).Order(), (one | other).ToArray());
            Assert.Equal(left.Intersect(right), (one & other).ToArray());
            Assert.Equal(CellSet.Of(left.Except(right)), one - other);
            Assert.Equal((one | other) - (one & other), one ^ other);
            Assert.Equal((left.Count(cell => cell < bound), left.Contains(bound)), (one.RankOf(bound), one.Contains(bound)));
            Assert.True((one ^ one).IsEmpty);
        }
    }
}
