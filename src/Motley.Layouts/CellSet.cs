using System.Numerics;

namespace Motley.Layouts;

/// <summary>A set of the cells of one stripe, by number.</summary>
internal readonly record struct CellSet(ulong Bits)
{
    public const int Capacity = 64;

    public static CellSet None => default;

    public int Count => BitOperations.PopCount(Bits);

    public bool IsEmpty => Bits == 0;

    public static CellSet Of(int cell) => new(1UL << cell);

    /// <summary>Cells 0 to <paramref name="count"/> - 1.</summary>
    public static CellSet First(int count) => new(count == Capacity ? ulong.MaxValue : (1UL << count) - 1);

    public static CellSet operator |(CellSet left, CellSet right) => new(left.Bits | right.Bits);

    public static CellSet operator &(CellSet left, CellSet right) => new(left.Bits & right.Bits);

    public static CellSet operator -(CellSet left, CellSet right) => new(left.Bits & ~right.Bits);

    public bool Contains(int cell) => (Bits >> cell & 1) != 0;

    public bool Covers(CellSet other) => (other - this).IsEmpty;

    public int[] ToArray()
    {
        var cells = new int[Count];
        var next = 0;
        foreach (var cell in this)
        {
            cells[next++] = cell;
        }

        return cells;
    }

    public Enumerator GetEnumerator() => new(Bits);

    public override string ToString() => $"{{{string.Join(',', ToArray())}}}";

    public struct Enumerator(ulong bits)
    {
        private ulong _rest = bits;

        public int Current { get; private set; }

        public bool MoveNext()
        {
            if (_rest == 0)
            {
                return false;
            }

            Current = BitOperations.TrailingZeroCount(_rest);
            _rest &= _rest - 1;
            return true;
        }
    }
}
