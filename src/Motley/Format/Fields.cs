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

    public static long ReadLong(this BinaryReader reader) => reader.Read7BitEncodedInt64();

    public static int ReadInt(this BinaryReader reader) => checked((int)reader.ReadLong());

    public static void WriteId(this BinaryWriter writer, Guid id) => writer.Write(id.ToByteArray(bigEndian: true));

    public static Guid ReadId(this BinaryReader reader) => new(reader.ReadBytes(16), bigEndian: true);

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

        var items = new T[count];
        for (var index = 0; index < count; index++)
        {
            items[index] = read();
        }

        return items;
    }
}
