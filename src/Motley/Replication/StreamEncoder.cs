using System.Buffers.Binary;
using static Motley.Replication.StreamFormat;

namespace Motley.Replication;

/// <summary>Writes records, gathering small ones into one write.</summary>
internal sealed class StreamEncoder
{
    private readonly byte[] _buffer = new byte[PreambleBytes + MostRecordBytes];
    private readonly Stream _stream;
    private readonly CancellationToken _cancellation;
    private int _usedBytes = PreambleBytes;
    private ulong _checksum;

    public StreamEncoder(Stream stream, CancellationToken cancellation)
    {
        (_stream, _cancellation) = (stream, cancellation);
        Magic.CopyTo(_buffer);
        BinaryPrimitives.WriteUInt32LittleEndian(_buffer.AsSpan(Magic.Length), StreamFormat.Version);
        _checksum = Seal(_buffer.AsSpan(0, PreambleBytes), previous: 0);
    }

    public long WrittenBytes { get; private set; }

    public async ValueTask WriteAsync(StreamRecord record)
    {
        var lengthBytes = HeadBytes + record.Payload.Length + ChecksumBytes;
        if (_usedBytes + lengthBytes > _buffer.Length)
        {
            await FlushAsync().ConfigureAwait(false);
        }

        var bytes = _buffer.AsSpan(_usedBytes, lengthBytes);
        BinaryPrimitives.WriteUInt32LittleEndian(bytes, (uint)record.Kind);
        BinaryPrimitives.WriteInt32LittleEndian(bytes[4..], record.Payload.Length);
        BinaryPrimitives.WriteInt64LittleEndian(bytes[8..], record.OffsetBytes);
        BinaryPrimitives.WriteInt64LittleEndian(bytes[16..], record.LengthBytes);
        record.Payload.Span.CopyTo(bytes[HeadBytes..]);
        _checksum = Seal(bytes, _checksum);
        _usedBytes += lengthBytes;
    }

    public async ValueTask FlushAsync()
    {
        await _stream.WriteAsync(_buffer.AsMemory(0, _usedBytes), _cancellation).ConfigureAwait(false);
        await _stream.FlushAsync(_cancellation).ConfigureAwait(false);
        WrittenBytes += _usedBytes;
        _usedBytes = 0;
    }
}
