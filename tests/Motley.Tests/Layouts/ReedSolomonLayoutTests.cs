using Motley.Coding;
using Motley.Layouts;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Layouts;

public class ReedSolomonLayoutTests
{
    private const int CellBytes = 64;

    public static TheoryData<int, int> Shapes =>
        [(1, 0), (4, 0), (1, 1), (1, 2), (1, 4), (2, 1), (4, 1), (2, 2), (4, 2), (5, 3), (4, 4)];

    [Theory]
    [MemberData(nameof(Shapes))]
    public void Any_cells_are_read_back_exactly_when_the_failures_are_within_the_tolerance(int data, int parity)
    {
        var layout = ReedSolomonLayout.Of(data, parity);
        var stripe = Encode(layout, new Random(1));
        foreach (var lost in Subsets(layout.Cells))
        {
            var plan = layout.PlanRead(CellSet.First(layout.Cells), lost);

            Assert.Equal(lost.Count <= parity, plan is not null);
            Assert.All(plan is null ? [] : lost.ToArray(), cell => Assert.Equal(stripe[cell], Run(plan, stripe, [], lost)[cell]));
        }
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void Every_write_under_every_failure_gives_the_parity_of_the_new_data(int data, int parity)
    {
        var (layout, random) = (ReedSolomonLayout.Of(data, parity), new Random(2));
        var (old, other) = (Encode(layout, random), Encode(layout, random));
        foreach (var written in Subsets(data).Skip(1))
        {
            var expected = Encode(layout, [.. Enumerable.Range(0, data).Select(cell => (written.Contains(cell) ? other : old)[cell])]);
            foreach (var lost in Subsets(layout.Cells).Where(lost => lost.Count <= parity))
            {
                var result = Run(layout.PlanWrite(written, layout.Redundancy, lost), old, other, lost);

                Assert.Equal(expected[data..], result[data..]);
            }
        }
    }

    [Theory]
    [InlineData(1, 3)]
    [InlineData(2, 4)]
    [InlineData(5, 3)]
    [InlineData(8, 0)]
    public void A_write_to_8_plus_2_reads_as_little_as_it_can(int written, int reads) =>
        Assert.Equal(reads, ReedSolomonLayout.Of(8, 2).PlanWrite(CellSet.First(written), CellSet.Of([8, 9]), CellSet.None).Reads.Count);

    [Fact]
    public void A_degraded_mirror_read_takes_one_copy() =>
        Assert.Equal(1, ReedSolomonLayout.Of(1, 2).PlanRead(CellSet.Of(0), CellSet.Of(0)).Reads.Count);

    [Theory]
    [InlineData(5, 0)]
    [InlineData(3, 1)]
    [InlineData(4, 2)]
    [InlineData(2, 4)]
    public void Consecutive_data_cells_visit_every_member_in_turn_so_each_has_as_much_parity(int data, int parity)
    {
        var layout = ReedSolomonLayout.Of(data, parity);
        var cells = Enumerable.Range(0, data * layout.Width).ToList();

        Assert.Equal(cells.Select(cell => cell % layout.Width), cells.Select(cell => layout.MemberOf(cell / data, cell % data)));
    }

    private static IEnumerable<CellSet> Subsets(int cells) => Enumerable.Range(0, 1 << cells).Select(bits => new CellSet((ulong)bits));

    private static byte[][] Encode(Layout layout, Random random) =>
        Encode(layout, [.. Enumerable.Range(0, layout.DataCells).Select(_ => random.Bytes(CellBytes))]);

    private static byte[][] Encode(Layout layout, byte[][] data) =>
    [
        .. data,
        .. Enumerable.Range(0, layout.Tolerance).Select(parity => Enumerable.Range(0, CellBytes)
            .Select(at => (byte)data.Select((cell, index) => (int)Gf256.Multiply(ReedSolomon.Coefficient(parity, index), cell[at]))
                .Aggregate((sum, term) => sum ^ term))
            .ToArray()),
    ];

    /// <summary>Gives the plan only the cells that it said it would read.</summary>
    private static byte[][] Run(Plan plan, byte[][] stored, byte[][] given, CellSet lost)
    {
        Assert.True((plan.Reads & lost).IsEmpty);
        var result = stored.Select((_, cell) => plan.Given.Contains(cell) ? given[cell] : new byte[CellBytes]).ToArray();
        plan.Run([.. stored.Select((bytes, cell) => plan.Reads.Contains(cell) ? bytes : null)], [.. result]);
        return result;
    }
}
