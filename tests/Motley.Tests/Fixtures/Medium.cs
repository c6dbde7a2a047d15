namespace Motley.Tests.Fixtures;

/// <summary>
/// What a disk in memory holds, in three layers. A read sees the topmost.
/// <code>
///   damage    wrong or unreadable blocks, until they are next written
///   cache     writes that have not been flushed
///   platter   what survives a power cut
/// </code>
/// </summary>
internal sealed class Medium(string name, long sizeBytes)
{
    public const int BlockBytes = 4096;

    public static readonly byte[] Zeros = new byte[BlockBytes];

    private const int SectorBytes = 512;

    private readonly List<(long Number, long Block, byte[] Bytes)> _cache = [];
    private readonly Dictionary<long, (long Number, byte[] Bytes)> _newestCached = [];
    private readonly Dictionary<long, byte[]> _damage = [];
    private Dictionary<long, byte[]> _platter = [];
    private byte[] _last = [];

    public string Name => name;

    public long SizeBytes { get; set; } = sizeBytes;

    /// <summary>How many blocks have ever been written.</summary>
    public long Writes { get; private set; }

    /// <summary>Blocks with the same bytes take memory once, for tests that write much of the same.</summary>
    public bool SharesBlocks { get; set; }

    public IEnumerable<long> WrittenBlocks => _platter.Keys;

    /// <summary>The block's bytes, which must not be changed, or null if it cannot be read.</summary>
    public byte[] this[long block] => _damage.TryGetValue(block, out var bytes) ? bytes
        : _newestCached.TryGetValue(block, out var cached) ? cached.Bytes
        : _platter.GetValueOrDefault(block, Zeros);

    /// <summary>The bytes of the unflushed writes after the first so many.</summary>
    public IEnumerable<byte[]> CachedSince(long writes) => _cache.Where(write => write.Number > writes).Select(write => write.Bytes);

    public bool IsHole(long block) => !_platter.ContainsKey(block) && !_newestCached.ContainsKey(block);

    public void Write(long block, byte[] bytes)
    {
        bytes = SharesBlocks && bytes.SequenceEqual(_last) ? _last : _last = bytes;
        _cache.Add((++Writes, block, bytes));
        _newestCached[block] = (Writes, bytes);
        _damage.Remove(block);
    }

    /// <summary>Makes the first so many writes durable.</summary>
    public void Flush(long writes)
    {
        foreach (var (number, block, bytes) in _cache.Where(write => write.Number <= writes))
        {
            _platter[block] = bytes;
            if (_newestCached.GetValueOrDefault(block).Number == number)
            {
                _newestCached.Remove(block);
            }
        }

        _cache.RemoveAll(write => write.Number <= writes);
    }

    /// <summary>Each write in the cache is dropped, kept or torn, in any order.</summary>
    public void CutPower(Random random)
    {
        var keptShare = random.Pick(0, 0.1, 0.5, 0.9, 0.99, 1);
        var tornShare = random.Pick(0, 0.02, 0.3);
        var writes = _cache.ToArray();
        if (random.OneIn(2))
        {
            random.Shuffle(writes);
        }

        foreach (var (_, block, bytes) in writes.Where(_ => random.NextDouble() < keptShare))
        {
            _platter[block] = random.NextDouble() < tornShare ? Tear(_platter.GetValueOrDefault(block, Zeros), bytes, random) : bytes;
        }

        _cache.Clear();
        _newestCached.Clear();
    }

    /// <summary>Makes a block read as these bytes, or fail if they are null.</summary>
    public void Damage(long block, byte[] bytes) => _damage[block] = bytes;

    public void FlipBit(long block, int bit)
    {
        byte[] bytes = [.. this[block] ?? Zeros];
        bytes[bit / 8] ^= (byte)(1 << (bit % 8));
        Damage(block, bytes);
    }

    public void UndoDamage() => _damage.Clear();

    /// <summary>Copies the platter, and returns what puts the copy back.</summary>
    public Action TakeImage()
    {
        var image = new Dictionary<long, byte[]>(_platter);
        return () =>
        {
            _platter = new Dictionary<long, byte[]>(image);
            _cache.Clear();
            _newestCached.Clear();
            _damage.Clear();
        };
    }

    private static byte[] Tear(byte[] old, byte[] bytes, Random random)
    {
        byte[] torn = [.. old];
        for (var start = 0; start < BlockBytes; start += SectorBytes)
        {
            if (random.OneIn(2))
            {
                bytes.AsSpan(start, SectorBytes).CopyTo(torn.AsSpan(start));
            }
        }

        // A sector that was being written as the power went may hold anything.
        if (random.OneIn(4))
        {
            random.NextBytes(torn.AsSpan(random.Next(BlockBytes / SectorBytes) * SectorBytes, SectorBytes));
        }

        return torn;
    }
}
