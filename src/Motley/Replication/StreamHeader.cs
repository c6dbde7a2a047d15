using System.Buffers.Binary;
using System.Text;
using Motley.Primitives;

namespace Motley.Replication;

/// <summary>What the first record of a stream says. A stream with no <paramref name="Base"/> has the whole snapshot.</summary>
internal sealed record StreamHeader(string Name, Guid Id, DateTimeOffset Time, long SizeBytes, Guid? Base, long ResumeAtBytes)
{
    private const int BaseAt = 16, TimeAt = 32, NameAt = 40, SectorBytes = 512;

    /// <summary>Null unless all of it makes sense.</summary>
    public static StreamHeader? Decode(StreamRecord record)
    {
        var bytes = record.Payload.Span;
        if (record.Kind != StreamRecordKind.Begin || bytes.Length <= NameAt)
        {
            return null;
        }

        var (id, since) = (new Guid(bytes[..BaseAt], bigEndian: true), new Guid(bytes[BaseAt..TimeAt], bigEndian: true));
        var (seconds, name) = (BinaryPrimitives.ReadInt64LittleEndian(bytes[TimeAt..]), Encoding.Latin1.GetString(bytes[NameAt..]));
        var (resumeAt, size) = (record.OffsetBytes, record.LengthBytes);
        var isValid = Names.IsValid(name) && id != Guid.Empty && id != since
            && seconds >= 0 && seconds <= DateTimeOffset.MaxValue.ToUnixTimeSeconds()
            && size > 0 && size % SectorBytes == 0 && resumeAt >= 0 && resumeAt <= size && IsBoundary(resumeAt, size);
        return isValid
            ? new(name, id, DateTimeOffset.FromUnixTimeSeconds(seconds), size, since == Guid.Empty ? null : since, resumeAt)
            : null;
    }

    /// <summary>Whether a record may start or end at this offset.</summary>
    public static bool IsBoundary(long offsetBytes, long sizeBytes) => offsetBytes % Block.Bytes == 0 || offsetBytes == sizeBytes;

    public StreamRecord Encode()
    {
        var bytes = new byte[NameAt + Name.Length];
        Id.ToByteArray(bigEndian: true).CopyTo(bytes, 0);
        (Base ?? Guid.Empty).ToByteArray(bigEndian: true).CopyTo(bytes, BaseAt);
        BinaryPrimitives.WriteInt64LittleEndian(bytes.AsSpan(TimeAt), Time.ToUnixTimeSeconds());
        Encoding.Latin1.GetBytes(Name, bytes.AsSpan(NameAt));
        return new StreamRecord(StreamRecordKind.Begin, ResumeAtBytes, SizeBytes, bytes);
    }
}
