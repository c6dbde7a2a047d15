using System.Collections.Concurrent;
using Motley.Coding;

namespace Motley.Layouts;

/// <summary>
/// Double parity by XOR alone (Blaum, Brady, Bruck and Menon's EVENODD). Over a <see cref="SymbolRing"/>:
/// <code>
///   P = D0 + D1 + D2 + ...              rows
///   Q = D0 + x D1 + x^2 D2 + ...        diagonals, with the adjuster
/// </code>
/// All the symbols of a column lie in one 4 KiB block, as Han proposes, so the disk accesses are those of any other double parity.
/// </summary>
internal sealed class EvenOddLayout : ParityLayout
{
    private static readonly ConcurrentDictionary<int, EvenOddLayout> Known = new();

    private readonly SymbolRing _ring;

    private EvenOddLayout(int width)
        : base(width - 2, 2) => _ring = SymbolRing.For(DataCells);

    private int P => DataCells;

    private int Q => DataCells + 1;

    public static EvenOddLayout Of(int width) => Known.GetOrAdd(width, static width => new(width));

    public override string ToString() => $"evenodd:{Width}";

    protected override Plan Amend(CellSet written, CellSet computed) => PlanOf(written, computed, gap: 0, parity =>
        [new(parity), .. Encode(parity, data => written.Contains(data) ? [new(data), new(data, IsGiven: true)] : [])]);

    protected override Plan Solve(CellSet given, CellSet computed, CellSet unavailable)
    {
        var lost = (unavailable & Data).ToArray();
        var (gap, parity) = (lost.Length == 2 ? lost[1] - lost[0] : 0, unavailable.Contains(P) ? Q : P);
        return PlanOf(given, computed, gap, cell => cell < DataCells ? Value(cell) : Encode(cell, Value));

        IEnumerable<Term> Value(int data) => given.Contains(data) ? [new(data, IsGiven: true)]
            : !unavailable.Contains(data) ? [new(data)]
            : lost is [var first, var second]
                ? Shift(Syndrome(Q).Concat(Shift(Syndrome(P), first + second - data)), -first)
                    .Select(term => term with { IsDivided = true })
            : Shift(Syndrome(parity), -ShiftOf(parity, data));

        // What the lost cells add to a parity cell.
        IEnumerable<Term> Syndrome(int cell) => [new(cell), .. Encode(cell, data => unavailable.Contains(data) ? [] : [new(data)])];
    }

    private int ShiftOf(int parity, int data) => parity == Q ? data : 0;

    private IEnumerable<Term> Shift(IEnumerable<Term> terms, int places) =>
        terms.Select(term => term with { Shift = (term.Shift + places + _ring.Prime) % _ring.Prime });

    private IEnumerable<Term> Encode(int parity, Func<int, IEnumerable<Term>> valueOf) =>
        Data.ToArray().SelectMany(data => Shift(valueOf(data), ShiftOf(parity, data)));

    /// <summary>Equal terms cancel in pairs.</summary>
    private EvenOddPlan PlanOf(CellSet given, CellSet computed, int gap, Func<int, IEnumerable<Term>> termsOf)
    {
        var sums = Array.ConvertAll(computed.ToArray(), cell => termsOf(cell).CountBy(term => term)
            .Where(count => count.Value % 2 == 1).Select(count => count.Key).OrderBy(term => !term.IsDivided).ToArray());
        var inputs = CellSet.Of(sums.SelectMany(terms => terms).Where(term => !term.IsGiven).Select(term => term.Cell));
        return new EvenOddPlan(inputs, given, computed, _ring, gap, sums);
    }
}
