namespace Motley.Format;

/// <summary>The field types of the disk format, beyond those of <see cref="BinaryWriter"/>: LEB128 numbers, ids and lists.</summary>
internal static class Fields
{
    public static void WriteNumbers(this BinaryWriter writer, params ReadOnlySpan<long> numbers)
    {
        foreach (var number in numbers)
        {
            writer.Write7BitEncodedInt64(number);
        }
    }

    public static byte[] BytesOf(long number)
    {
        var stream = new MemoryStream();
        using var writer = new BinaryWriter(stream);
        writer.WriteNumbers(number);
        return stream.ToArray();
    }

    public static long ReadLong(this BinaryReader reader) => reader.Read7BitEncodedInt64();

    public static int ReadInt(this BinaryReader reader) => checked((int)reader.ReadLong());

    public static void WriteId(this BinaryWriter writer, Guid id) => writer.Write(id.ToByteArray(bigEndian: true));

    public static Guid ReadId(this BinaryReader reader) => new(reader.ReadBytes(16), bigEndian: true);

    /// <summary>Seconds since 1970, plus one. Zero is no time at all.</summary>
    public static void WriteTime(this BinaryWriter writer, DateTimeOffset? time) => writer.WriteNumbers(time?.ToUnixTimeSeconds() + 1 ?? 0);

    public static DateTimeOffset? ReadTime(this BinaryReader reader) =>
        reader.ReadLong() is not 0 and var seconds ? DateTimeOffset.FromUnixTimeSeconds(seconds - 1) : null;

    /// <summary>Cuts the middle out of a text that is too long to store.</summary>
    public static string Shorten(string text, int longest) =>
        text.Length <= longest ? text : $"{text[..(longest / 3)]}…{text[^(longest - (longest / 3) - 1)..]}";

    public static void WriteList<T>(this BinaryWriter writer, IReadOnlyCollection<T> items, Action<T> write)
    {
        writer.WriteNumbers(items.Count);
        foreach (var item in items)
        {
            write(item);
        }
    }

    public static T[] ReadList<T>(this BinaryReader reader, Func<T> read)
    {
        var count = reader.ReadInt();
        if (count < 0 || count > reader.BaseStream.Length - reader.BaseStream.Position)
        {
            throw new EndOfStreamException($"A list of {count} items cannot fit in its frame.");
        }

        // The count is not trusted with memory until its items have been read.
        List<T> items = [];
        while (items.Count < count)
        {
            items.Add(read());
        }

        return [.. items];
    }
}
