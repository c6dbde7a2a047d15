namespace Motley.Layouts;

/// <summary>
/// A layout in which each redundant cell is the XOR of some data cells, and forms a *parity group* with them. A lost cell comes from
/// one of its groups. Where that has lost another cell, the other comes first, from its own second group, and so on along a chain.
/// </summary>
internal abstract class XorLayout : Layout
{
    /// <summary>By cell: the data that a redundant cell covers, or the redundancy that covers a data cell.</summary>
    private readonly CellSet[] _partners;

    /// <param name="width">The number of members.</param>
    /// <param name="tolerance">How many of them can be lost.</param>
    /// <param name="dataCells">The number of data cells.</param>
    /// <param name="coverOf">The redundant cells, at most two, that cover a data cell. They are counted from 0.</param>
    /// <param name="redundantCells">How many there are.</param>
    protected XorLayout(int width, int tolerance, int dataCells, int redundantCells, Func<int, int[]> coverOf)
        : base(width, tolerance, dataCells, dataCells + redundantCells)
    {
        _partners = new CellSet[Cells];
        foreach (var data in Data)
        {
            foreach (var parity in coverOf(data).Select(index => dataCells + index))
            {
                _partners[data] |= CellSet.Of(parity);
                _partners[parity] |= CellSet.Of(data);
            }
        }
    }

    public override CellSet RedundancyOf(CellSet written)
    {
        var redundancy = CellSet.None;
        foreach (var cell in written)
        {
            redundancy |= _partners[cell];
        }

        return redundancy;
    }

    public override CellSet Unrecoverable(CellSet unavailable) =>
        CellSet.Of(unavailable.ToArray().Where(cell => Recover(cell, new(unavailable, CellSet.None), CellSet.None) is null));

    public override Plan? PlanRead(CellSet wanted, CellSet unavailable)
    {
        var (lost, inputs, rank) = (wanted & unavailable, CellSet.None, 0);
        var sums = new (CellSet, CellSet)[lost.Count];
        foreach (var cell in lost)
        {
            if (Recover(cell, new(unavailable, wanted | inputs), CellSet.None) is not { } sum)
            {
                return null;
            }

            (sums[rank++], inputs) = ((sum, CellSet.None), inputs | sum);
        }

        return new XorPlan(inputs, CellSet.None, lost, sums) { Reads = inputs | (wanted - lost) };
    }

    /// <summary>Each redundant cell in turn is amended or made anew, whichever adds fewer reads.</summary>
    public override Plan? PlanWrite(CellSet written, CellSet redundancy, CellSet unavailable, CellSet free = default)
    {
        var (inputs, rank, isSmall) = (CellSet.None, 0, true);
        var sums = new (CellSet, CellSet)[redundancy.Count];
        foreach (var parity in redundancy)
        {
            var (stock, changed) = (new Stock(unavailable, free | inputs), _partners[parity] & written);
            var amended = unavailable.Contains(parity) ? null : Express(changed, stock, CellSet.None) ^ CellSet.Of(parity);
            if (stock.Cheaper(Express(_partners[parity] - written, stock, CellSet.None), amended) is not { } sum)
            {
                return null;
            }

            (sums[rank++], inputs) = ((sum, changed), inputs | sum);
            isSmall &= sum == (changed | CellSet.Of(parity));
        }

        return new XorPlan(inputs, written, redundancy, sums) { IsSmallWrite = isSmall && inputs == (written | redundancy) };
    }

    /// <summary>Available cells with the same XOR as these, found without the <paramref name="used"/> parity groups.</summary>
    private CellSet? Express(CellSet cells, Stock stock, CellSet used)
    {
        CellSet? sum = cells - stock.Unavailable;
        foreach (var cell in cells & stock.Unavailable)
        {
            if ((sum ^= Recover(cell, stock, used)) is null)
            {
                break;
            }
        }

        return sum;
    }

    /// <summary>Past the first step a cell has one group left, so the search does not branch.</summary>
    private CellSet? Recover(int cell, Stock stock, CellSet used)
    {
        CellSet? best = null;
        foreach (var parity in (cell < DataCells ? _partners[cell] : CellSet.Of(cell)) - used)
        {
            var others = (_partners[parity] | CellSet.Of(parity)) - CellSet.Of(cell);
            best = stock.Cheaper(best, Express(others, stock, used | CellSet.Of(parity)));
        }

        return best;
    }

    /// <summary>What cannot be read, and what costs nothing to read.</summary>
    private readonly record struct Stock(CellSet Unavailable, CellSet Free)
    {
        public CellSet? Cheaper(CellSet? first, CellSet? second) =>
            first is { } one && second is { } other && (other - Free).Count < (one - Free).Count ? second : first ?? second;
    }
}
