namespace Motley.Replication;

internal readonly record struct StreamRecord(
    StreamRecordKind Kind, long OffsetBytes, long LengthBytes, ReadOnlyMemory<byte> Payload = default)
{
    public long EndBytes => OffsetBytes + LengthBytes;
}
