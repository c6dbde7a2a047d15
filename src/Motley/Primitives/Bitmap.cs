using System.Numerics;

namespace Motley.Primitives;

/// <summary>A fixed number of bits, which take no memory while they are all the same.</summary>
internal struct Bitmap(int length)
{
    private ulong[]? _words;

    public int SetCount { get; private set; }

    public readonly ReadOnlySpan<ulong> Words => _words ?? NewWords();

    public bool this[int index]
    {
        readonly get => _words is null ? SetCount > 0 : (_words[index / 64] >> index & 1) != 0;
        set
        {
            Invariant.Holds((uint)index < (uint)length, (index, length));
            if (this[index] == value)
            {
                return;
            }

            _words ??= NewWords();
            _words[index / 64] ^= 1UL << index;
            SetCount += value ? 1 : -1;
            if (SetCount == 0 || SetCount == length)
            {
                _words = null;
            }
        }
    }

    /// <summary>The first index from <paramref name="start"/> on whose bit has this value, or the length if there is none.</summary>
    public readonly int Next(bool value, int start)
    {
        if (_words is null)
        {
            return value == SetCount > 0 ? Math.Min(start, length) : length;
        }

        for (var index = start; index < length; index = (index | 63) + 1)
        {
            var rest = (value ? _words[index / 64] : ~_words[index / 64]) >> index;
            if (rest != 0)
            {
                return Math.Min(length, index + BitOperations.TrailingZeroCount(rest));
            }
        }

        return length;
    }

    public void Load(ReadOnlySpan<ulong> words)
    {
        Invariant.Holds(words.Length == (length + 63) / 64 && (words[^1] & ~(ulong.MaxValue >> -length)) == 0, (words.Length, length));
        _words = words.ToArray();
        SetCount = _words.Sum(BitOperations.PopCount);
    }

    public void Clear() => (_words, SetCount) = (null, 0);

    public void Fill() => (_words, SetCount) = (null, length);

    private readonly ulong[] NewWords()
    {
        var words = new ulong[(length + 63) / 64];
        if (SetCount > 0)
        {
            words.AsSpan().Fill(ulong.MaxValue);
            words[^1] >>= -length;
        }

        return words;
    }
}
