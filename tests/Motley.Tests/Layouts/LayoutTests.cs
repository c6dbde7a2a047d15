using Motley.Layouts;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Layouts;

/// <summary>What every layout must do, whatever its code.</summary>
public class LayoutTests
{
    private const int CellBytes = 4096;

    private static readonly Dictionary<string, Layout> All = Scheme.Named.Except([Scheme.Stripe]).SelectMany(scheme => scheme.Families)
        .SelectMany(family => Enumerable.Range(family.MinWidth, family.MaxWidth - family.MinWidth + 1).Select(family.LayoutOf))
        .Concat(new[] { 19, 20, 33 }.Select(EvenOddLayout.Of))
        .Concat(new[] { (5, 2), (6, 2), (8, 3), (9, 3), (12, 4), (19, 7) }.Select(size => Rm2Layout.Of(size.Item1, size.Item2)))
        .Concat(new[] { (1, 2), (2, 1), (2, 3), (1, 6) }
            .SelectMany(shape => Enumerable.Range(1, 4).Select(mirrors => SrLayout.Of(shape.Item1, shape.Item2, mirrors))))
        .Distinct().ToDictionary(layout => layout.ToString());

    public static TheoryData<string> Names => [.. All.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Every_combination_of_failures_within_the_tolerance_is_recovered_at_once_and_input_by_input(string name)
    {
        var layout = All[name];
        var stripe = Encode(layout, Data(layout, new Random(1)));
        foreach (var lost in Failures(layout))
        {
            var plan = layout.PlanRead(lost, lost);

            Assert.True(layout.Unrecoverable(lost).IsEmpty);
            Check(stripe, Run(plan, stripe, [], lost), lost);
            Check(stripe, [.. stripe.Select((_, cell) => lost.Contains(cell) ? Accumulate(plan, cell, stripe) : null)], lost);
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void A_write_under_any_such_failures_gives_the_redundancy_of_the_new_data(string name)
    {
        var (layout, random) = (All[name], new Random(2));
        var (old, other) = (Encode(layout, Data(layout, random)), Data(layout, random));
        foreach (var lost in Failures(layout))
        {
            var share = random.Pick(0, 0.2, 0.8);
            var written = CellSet.Of(layout.Data.ToArray().Where(_ => random.NextDouble() < share).Append(random.Next(layout.DataCells)));
            var expected = Encode(layout, [.. other.Select((bytes, cell) => written.Contains(cell) ? bytes : old[cell])]);
            var changing = layout.RedundancyOf(written);

            Check(expected, Run(layout.PlanWrite(written, changing, lost), old, other, lost), changing);
            Check(expected, old, layout.Redundancy - changing);
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Past_the_tolerance_whatever_is_not_called_unrecoverable_is_recovered(string name)
    {
        var (layout, random) = (All[name], new Random(3));
        var stripe = Encode(layout, Data(layout, random));
        for (var round = 0; round < 20; round++)
        {
            var lost = CellSet.Of(Enumerable.Range(0, layout.Cells).Where(_ => random.Next(25) < round));
            var hopeless = layout.Unrecoverable(lost);

            Check(stripe, Run(layout.PlanRead(lost - hopeless, lost), stripe, [], lost), lost - hopeless);
            Assert.All(hopeless.ToArray(), cell => Assert.Null(layout.PlanRead(CellSet.Of(cell), lost)));
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void No_two_cells_share_a_place_and_all_lie_within_the_slab(string name)
    {
        var layout = All[name];
        foreach (var units in Enumerable.Range(16, 40))
        {
            var places = Enumerable.Range(0, layout.StripesIn(units)).SelectMany(stripe => Enumerable.Range(0, layout.Cells)
                .Select(cell => (Member: layout.MemberOf(stripe, cell), Unit: layout.UnitOf(stripe, cell, units)))).ToList();

            Assert.Equal(places.Count, places.Distinct().Count());
            var offered = units / layout.RotationalCopies;
            Assert.True(places.TrueForAll(place => place.Member < layout.Width && place.Unit >= 0 && place.Unit < offered));
            Assert.InRange(places.Count, 0.65 * offered * layout.Width, offered * layout.Width);
        }
    }

    [Fact]
    public void Rm2_survives_every_pair_of_failures_at_each_size_that_is_accepted()
    {
        var sizes = from width in Enumerable.Range(1, 64)
                    from height in Enumerable.Range(1, 20)
                    where Rm2Layout.Works(width, height)
                    select Rm2Layout.Of(width, height);

        // The matrix is cyclic, so only the distance between two columns matters.
        Assert.Contains(Rm2Layout.Of(39, 13), sizes);
        Assert.All(sizes, layout => Assert.All(Enumerable.Range(1, layout.Width / 2), distance => Assert.True(layout.Unrecoverable(
            CellSet.Of(
                Enumerable.Range(0, layout.Height).SelectMany(unit => new[] { unit * layout.Width, (unit * layout.Width) + distance })))
            .IsEmpty)));
    }

    [Fact]
    public void Rm2_has_the_parity_groups_and_the_chains_of_the_papers_example()
    {
        var layout = Rm2Layout.Of(7, 3);
        int[] GroupsOf(int cell) => [.. layout.RedundancyOf(CellSet.Of(cell)).ToArray().Select(parity => parity - layout.DataCells)];
        int Reads(int otherColumn) =>
            layout.PlanRead(CellSet.Of(0), CellSet.Of([0, 7, 14, otherColumn, 7 + otherColumn, 14 + otherColumn])).Reads.Count;

        Assert.Equal<int[]>([[2, 3], [1, 4], [1, 2], [0, 3]], [GroupsOf(0), GroupsOf(7), GroupsOf(6), GroupsOf(13)]);
        Assert.Equal((4, 7), (Reads(3), Reads(2)));
    }

    [Theory]
    [InlineData(5, 17)]
    [InlineData(17, 17)]
    [InlineData(18, 257)]
    public void EvenOdd_has_the_diagonal_parity_of_its_definition(int columns, int prime)
    {
        var (layout, size) = (EvenOddLayout.Of(columns + 2), CellBytes / (prime - 1));
        var data = Data(layout, new Random(4));
        byte Diagonal(int number, int at) => (byte)Enumerable.Range(0, columns)
            .Select(column => (number - column + prime) % prime is var row && row == prime - 1 ? 0 : data[column][(row * size) + at])
            .Aggregate((sum, symbol) => sum ^ symbol);

        Assert.Equal(
            Enumerable.Range(0, CellBytes).Select(at => (byte)(Diagonal(prime - 1, at % size) ^ Diagonal(at / size, at % size))),
            Encode(layout, data)[^1]);
    }

    [Fact]
    public void EvenOdd_reads_the_cells_that_reed_solomon_does()
    {
        var (evenOdd, peer) = (EvenOddLayout.Of(8), ReedSolomonLayout.Of(6, 2));
        foreach (var (lost, cell) in Failures(peer).SelectMany(lost => peer.Data.ToArray().Select(cell => (lost, CellSet.Of(cell)))))
        {
            Assert.Equal(peer.PlanRead(cell, lost).Reads, evenOdd.PlanRead(cell, lost).Reads);
            Assert.Equal(
                peer.PlanWrite(cell, peer.Redundancy - lost, lost).Reads, evenOdd.PlanWrite(cell, peer.Redundancy - lost, lost).Reads);
        }
    }

    [Fact]
    public void Osm_stripes_its_data_over_every_member_and_keeps_a_stripes_mirrors_in_one_run()
    {
        var layout = OsmLayout.Of(4);
        (int, int) Place(int block, int copy) =>
            (layout.MemberOf(block / 3, (block % 3) + (3 * copy)), layout.UnitOf(block / 3, (block % 3) + (3 * copy), slabUnits: 6));

        Assert.Equal(
            Enumerable.Range(0, 12).Select(block => (block % 4, block / 4)), Enumerable.Range(0, 12).Select(block => Place(block, 0)));
        Assert.Equal([(3, 3), (3, 4), (3, 5), (2, 3)], Enumerable.Range(0, 4).Select(block => Place(block, 1)));
    }

    private static IEnumerable<CellSet> Failures(Layout layout)
    {
        return Choose(0, layout.Tolerance).Select(members =>
            CellSet.Of(Enumerable.Range(0, layout.Cells).Where(cell => members.Contains(layout.MemberOf(1, cell)))));

        IEnumerable<int[]> Choose(int from, int most) => Enumerable.Range(from, most == 0 ? 0 : layout.Width - from)
            .SelectMany(first => Choose(first + 1, most - 1).Select(rest => (int[])[first, .. rest])).Prepend([]);
    }

    private static byte[][] Data(Layout layout, Random random) => [.. layout.Data.ToArray().Select(_ => random.Bytes(CellBytes))];

    private static byte[][] Encode(Layout layout, byte[][] data) =>
        Run(layout.PlanWrite(layout.Data, layout.Redundancy, CellSet.None), new byte[layout.Cells][], data, CellSet.None);

    private static void Check(byte[][] expected, byte[][] actual, CellSet cells) =>
        Assert.True(cells.ToArray().All(cell => expected[cell].AsSpan().SequenceEqual(actual[cell])), $"{cells}");

    /// <summary>Gives the plan only the cells that it said it would read.</summary>
    private static byte[][] Run(Plan plan, byte[][] stored, byte[][] given, CellSet lost)
    {
        Assert.True((plan.Reads & lost).IsEmpty);
        var result = stored.Select((_, cell) => plan.Given.Contains(cell) ? given[cell] : plan.Computed.Contains(cell) ? Dirty() : null)
            .ToArray();
        plan.Run([.. stored.Select((bytes, cell) => plan.Reads.Contains(cell) ? bytes : null)], [.. result]);
        return result;
    }

    private static byte[] Accumulate(Plan plan, int cell, byte[][] stored) => plan.Inputs.ToArray().Where(input => plan.Feeds(input, cell))
        .Aggregate(new byte[CellBytes], (sum, input) =>
        {
            var next = Dirty();
            plan.Accumulate(input, cell, sum, stored[input], next);
            return next;
        });

    private static byte[] Dirty() => [.. Enumerable.Repeat((byte)0x5A, CellBytes)];
}
