using System.Numerics;

namespace Motley.Layouts;

/// <summary>A set of the cells of one stripe, by number. Nearly every stripe fits one word, and then no operation allocates.</summary>
internal readonly struct CellSet : IEquatable<CellSet>
{
    private const int WordBits = 64;

    private readonly ulong _low;

    /// <summary>The words after the first, or null if they are all zero. The last is never zero.</summary>
    private readonly ulong[]? _high;

    public CellSet(ulong bits) => _low = bits;

    public CellSet(ReadOnlySpan<ulong> words)
    {
        words = words.TrimEnd(0UL);
        (_low, _high) = (words.IsEmpty ? 0 : words[0], words.Length > 1 ? words[1..].ToArray() : null);
    }

    public static CellSet None => default;

    public int Count => BitOperations.PopCount(_low) + (_high?.Sum(BitOperations.PopCount) ?? 0);

    public bool IsEmpty => _low == 0 && _high is null;

    /// <summary>From this word on, all are zero.</summary>
    public int Words => 1 + (_high?.Length ?? 0);

    public static CellSet Of(int cell) => cell < WordBits ? new(1UL << cell) : First(cell + 1) - First(cell);

    public static CellSet Of(IEnumerable<int> cells) => cells.Aggregate(None, (set, cell) => set | Of(cell));

    /// <summary>Cells 0 to <paramref name="count"/> - 1.</summary>
    public static CellSet First(int count) => count < WordBits ? new((1UL << count) - 1) : FirstMany(count);

    public static CellSet operator |(CellSet left, CellSet right) =>
        AreShort(left, right) ? new(left._low | right._low) : Combine(left, right, static (one, other) => one | other);

    public static CellSet operator &(CellSet left, CellSet right) =>
        AreShort(left, right) ? new(left._low & right._low) : Combine(left, right, static (one, other) => one & other);

    public static CellSet operator ^(CellSet left, CellSet right) =>
        AreShort(left, right) ? new(left._low ^ right._low) : Combine(left, right, static (one, other) => one ^ other);

    public static CellSet operator -(CellSet left, CellSet right) =>
        AreShort(left, right) ? new(left._low & ~right._low) : Combine(left, right, static (one, other) => one & ~other);

    public static bool operator ==(CellSet left, CellSet right) => left.Equals(right);

    public static bool operator !=(CellSet left, CellSet right) => !left.Equals(right);

    /// <summary>Cells 64 times the index and the 63 after it, the lowest bit first.</summary>
    public ulong Word(int index) => index == 0 ? _low : index < Words ? _high![index - 1] : 0;

    public bool Contains(int cell) => (Word(cell / WordBits) >> cell & 1) != 0;

    public bool Covers(CellSet other) => (other - this).IsEmpty;

    /// <summary>How many of the cells come before this one.</summary>
    public int RankOf(int cell) => (this & First(cell)).Count;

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

    public Enumerator GetEnumerator() => new(this);

    public bool Equals(CellSet other) => _low == other._low && (_high == other._high || _high.AsSpan().SequenceEqual(other._high));

    public override bool Equals(object? obj) => obj is CellSet other && Equals(other);

    public override int GetHashCode() => (_high?.Aggregate(_low, (hash, word) => (hash * 31) + word) ?? _low).GetHashCode();

    public override string ToString() => $"{{{string.Join(',', ToArray())}}}";

    private static bool AreShort(CellSet left, CellSet right) => left._high is null && right._high is null;

    private static CellSet FirstMany(int count)
    {
        Span<ulong> words = stackalloc ulong[(count / WordBits) + 1];
        words.Fill(ulong.MaxValue);
        words[^1] = (1UL << count) - 1;
        return new(words);
    }

    private static CellSet Combine(CellSet left, CellSet right, Func<ulong, ulong, ulong> operation)
    {
        Span<ulong> words = stackalloc ulong[Math.Max(left.Words, right.Words)];
        for (var index = 0; index < words.Length; index++)
        {
            words[index] = operation(left.Word(index), right.Word(index));
        }

        return new(words);
    }

    public struct Enumerator(CellSet cells)
    {
        private readonly ulong[]? _high = cells._high;
        private ulong _rest = cells._low;
        private int _word;

        public int Current { get; private set; }

        public bool MoveNext()
        {
            while (_rest == 0)
            {
                if (_high is null || _word == _high.Length)
                {
                    return false;
                }

                _rest = _high[_word++];
            }

            Current = (_word * WordBits) + BitOperations.TrailingZeroCount(_rest);
            _rest &= _rest - 1;
            return true;
        }
    }
}
