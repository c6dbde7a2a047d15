namespace Motley.Placement;

/// <summary>
/// The field with p^n elements, from which block designs are built. An element is a polynomial over the integers modulo p, written
/// as a number in base p.
/// </summary>
internal sealed class FiniteField
{
    private readonly int _prime;
    private readonly int[] _logs;

    private FiniteField(int prime, int order)
    {
        (_prime, Order) = (prime, order);
        Powers = Enumerable.Range(1, order - 1).Select(PowersOfX).First(powers => powers.Distinct().Count(power => power > 0) == order - 1);
        _logs = new int[order];
        for (var log = 0; log < Powers.Length; log++)
        {
            _logs[Powers[log]] = log;
        }
    }

    public int Order { get; }

    public IEnumerable<int> Elements => Enumerable.Range(0, Order);

    /// <summary>Every element but zero, as the powers of a generator.</summary>
    public int[] Powers { get; }

    /// <summary>Returns null unless the order is a power of a prime.</summary>
    public static FiniteField? Of(int order)
    {
        var prime = Enumerable.Range(2, Math.Max(0, order - 1)).FirstOrDefault(factor => order % factor == 0);
        var rest = order;
        while (prime > 0 && rest % prime == 0)
        {
            rest /= prime;
        }

        return prime > 0 && rest == 1 ? new FiniteField(prime, order) : null;
    }

    public int Add(int left, int right) =>
        left + right == 0 ? 0 : ((left + right) % _prime) + (_prime * Add(left / _prime, right / _prime));

    public int Multiply(int left, int right) => left == 0 || right == 0 ? 0 : Powers[(_logs[left] + _logs[right]) % Powers.Length];

    /// <summary>The powers of x, given what x^n stands for. If they are all different, that choice makes a field.</summary>
    private int[] PowersOfX(int xToTheN)
    {
        var powers = new int[Order - 1];
        powers[0] = 1;
        for (var log = 1; log < powers.Length; log++)
        {
            (var overflow, powers[log]) = Math.DivRem(powers[log - 1] * _prime, Order);
            for (; overflow > 0; overflow--)
            {
                powers[log] = Add(powers[log], xToTheN);
            }
        }

        return powers;
    }
}
