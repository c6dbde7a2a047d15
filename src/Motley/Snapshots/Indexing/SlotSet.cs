using System.Numerics;
using Motley.Format;

namespace Motley.Snapshots.Indexing;

/// <summary>A set of a snapshot store's blocks: a bitmap in chunks, of which the empty and the full take no room.</summary>
internal sealed class SlotSet
{
    private const int ChunkWords = 64;
    private const int ChunkSlots = ChunkWords * 64;

    private static readonly ulong[] Full = [.. Enumerable.Repeat(ulong.MaxValue, ChunkWords)];

    private readonly Dictionary<long, ulong[]> _chunks = [];

    /// <summary>The most that <see cref="Write"/> takes for a store that has so many slots.</summary>
    public static long MostBytes(long slots) => ((slots / ChunkSlots) + 2) * ((ChunkWords * sizeof(ulong)) + 8);

    public static SlotSet Read(BinaryReader reader)
    {
        var set = new SlotSet();
        var chunks = reader.ReadList(() => (Index: reader.ReadLong(), Words: reader.ReadList(reader.ReadUInt64)));
        foreach (var (index, words) in chunks)
        {
            Malformed.Unless(index >= 0 && words.Length is 0 or ChunkWords, "a map of slots");
            set._chunks.Add(index, words is [] ? Full : words);
        }

        return set;
    }

    public bool Contains(long slot) =>
        _chunks.TryGetValue(slot / ChunkSlots, out var words) && (words[slot % ChunkSlots / 64] >> (int)(slot % 64) & 1) != 0;

    public void Set(long slot, bool isIn)
    {
        var index = slot / ChunkSlots;
        if (!_chunks.TryGetValue(index, out var words) || words == Full)
        {
            _chunks[index] = words = words is null ? new ulong[ChunkWords] : [.. Full];
        }

        ref var word = ref words[slot % ChunkSlots / 64];
        word = isIn ? word | (1UL << (int)(slot % 64)) : word & ~(1UL << (int)(slot % 64));
        if (word == ulong.MaxValue && !words.ContainsAnyExcept(word))
        {
            _chunks[index] = Full;
        }
        else if (word == 0 && !words.ContainsAnyExcept(word))
        {
            _chunks.Remove(index);
        }
    }

    public int CountWithin(long first, long end)
    {
        var count = 0;
        for (var slot = first; slot < end;)
        {
            var bits = (int)Math.Min(end - slot, 64 - (slot % 64));
            var word = _chunks.GetValueOrDefault(slot / ChunkSlots)?[slot % ChunkSlots / 64] ?? 0;
            count += BitOperations.PopCount(word >> (int)(slot % 64) << (64 - bits));
            slot += bits;
        }

        return count;
    }

    public SlotSet Clone()
    {
        var clone = new SlotSet();
        foreach (var (index, words) in _chunks)
        {
            clone._chunks[index] = words == Full ? Full : [.. words];
        }

        return clone;
    }

    public void Write(BinaryWriter writer) => writer.WriteList(_chunks, chunk =>
    {
        writer.WriteNumbers(chunk.Key);
        writer.WriteList(chunk.Value == Full ? [] : chunk.Value, writer.Write);
    });
}
