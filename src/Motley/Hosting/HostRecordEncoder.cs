using System.Buffers;
using System.Text.Json;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>Writes the host record. Its keys are a stored format, so they are spelled out here and do not follow the types.</summary>
internal static class HostRecordEncoder
{
    public static byte[] Encode(HostRecord hostRecord)
    {
        var bytes = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(bytes, new JsonWriterOptions { Indented = true }))
        {
            json.WriteStartObject();
            json.WriteString("id", hostRecord.Id);
            json.WriteString("name", hostRecord.Name);
            json.WriteNumber("generation", hostRecord.Generation);
            WriteList(json, "disks", hostRecord.Disks, Write);
            WriteIfSet(json, "isReadOnly", hostRecord.IsReadOnly);
            WriteIfSet(json, "isForced", hostRecord.IsForced);
            if (hostRecord.FormerDisks is not null)
            {
                WriteList(json, "formerDisks", hostRecord.FormerDisks, Write);
            }

            json.WriteEndObject();
        }

        return bytes.WrittenSpan.ToArray();
    }

    private static void Write(Utf8JsonWriter json, RecordedDisk disk)
    {
        json.WriteString("id", disk.Id);
        json.WriteString("path", disk.Path);
        json.WriteNumber("sizeBytes", disk.SizeBytes);
        json.WriteBoolean("inService", disk.InService);
        json.WriteBoolean("isBarred", disk.IsOffline);
        json.WriteNumber("inode", disk.Inode);
        WriteIfSet(json, "model", disk.Model);
        WriteIfSet(json, "serial", disk.Serial);
    }

    private static void Write(Utf8JsonWriter json, FormerDisk disk)
    {
        json.WriteString("id", disk.Id);
        json.WriteString("path", disk.Path);
        WriteIfSet(json, "serial", disk.Serial);
        WriteIfSet(json, "successor", disk.Successor?.ToString());
    }

    private static void WriteList<T>(Utf8JsonWriter json, string key, IEnumerable<T> items, Action<Utf8JsonWriter, T> write)
    {
        json.WriteStartArray(key);
        foreach (var item in items)
        {
            json.WriteStartObject();
            write(json, item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void WriteIfSet(Utf8JsonWriter json, string key, bool value)
    {
        if (value)
        {
            json.WriteBoolean(key, value);
        }
    }

    private static void WriteIfSet(Utf8JsonWriter json, string key, string? value)
    {
        if (value is not null)
        {
            json.WriteString(key, value);
        }
    }
}
