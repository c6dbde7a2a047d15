namespace Motley.Metadata;

/// <summary>Some of a volume's extents: a bit each, in words that exist only while they have one.</summary>
internal sealed class ExtentSet
{
    private readonly Dictionary<int, ulong> _words = [];

    public bool IsEmpty => _words.Count == 0;

    public bool this[int extent]
    {
        get => (_words.GetValueOrDefault(extent / 64) >> extent & 1) != 0;
        set
        {
            var word = (_words.GetValueOrDefault(extent / 64) & ~(1UL << extent)) | ((value ? 1UL : 0) << extent);
            if (word == 0)
            {
                _words.Remove(extent / 64);
            }
            else
            {
                _words[extent / 64] = word;
            }
        }
    }
}
