using System.Buffers.Binary;
using static Motley.Replication.StreamFormat;

namespace Motley.Replication;

/// <summary>Reads a stream, and hands on only records that are whole, in order and within the snapshot.</summary>
internal sealed class StreamDecoder(Stream stream, CancellationToken cancellation)
{
    private readonly byte[] _buffer = new byte[MostRecordBytes];
    private ulong _checksum;
    private long _recordAtBytes;
    private long _reachedBytes;
    private long _sizeBytes;

    public long ReadBytes { get; private set; }

    public async Task<StreamHeader> ReadHeaderAsync()
    {
        await ReadPreambleAsync().ConfigureAwait(false);
        var header = StreamHeader.Decode(await ReadRecordAsync().ConfigureAwait(false)) ?? throw Damaged("does not describe a snapshot");
        (_reachedBytes, _sizeBytes) = (header.ResumeAtBytes, header.SizeBytes);
        return header;
    }

    /// <summary>The next record of data or zeros, or null at the end. Its payload lasts until the next call.</summary>
    public async ValueTask<StreamRecord?> ReadChangeAsync()
    {
        var record = await ReadRecordAsync().ConfigureAwait(false);
        var (kind, offset, length, payload) = record;
        if (kind == StreamRecordKind.End && offset == _sizeBytes && length == 0 && payload.IsEmpty)
        {
            return null;
        }

        if (kind is not (StreamRecordKind.Data or StreamRecordKind.Zeros) || payload.Length != (kind == StreamRecordKind.Data ? length : 0))
        {
            throw Damaged("is of no known form");
        }

        if (offset < _reachedBytes || length <= 0 || length > _sizeBytes - offset
            || !StreamHeader.IsBoundary(offset, _sizeBytes) || !StreamHeader.IsBoundary(record.EndBytes, _sizeBytes))
        {
            throw Damaged("is out of order, or not whole blocks of the snapshot");
        }

        _reachedBytes = record.EndBytes;
        return record;
    }

    private static MotleyException Rejected(string finding, string advice, MotleyError error = MotleyError.InvalidArgument) =>
        new(error, $"{finding}. The target's data was not changed. {advice}.");

    private async Task ReadPreambleAsync()
    {
        var count = await FillAsync(0, PreambleBytes).ConfigureAwait(false);
        if (count == 0 || !Magic.StartsWith(_buffer.AsSpan(0, Math.Min(count, Magic.Length))))
        {
            throw Rejected(
                count == 0 ? "The stream is empty" : "This is not a Motley stream",
                "Give it what motley send writes, after undoing any compression or encryption");
        }

        _checksum = count < PreambleBytes
            ? throw Cut()
            : Verify(_buffer.AsSpan(0, PreambleBytes), previous: 0) ?? throw Damaged("fails its checksum");
        if (BinaryPrimitives.ReadUInt32LittleEndian(_buffer.AsSpan(Magic.Length)) is not StreamFormat.Version and var version)
        {
            throw Rejected(
                $"The stream has version {version}, and this Motley reads version {StreamFormat.Version}",
                "Install a later Motley here",
                MotleyError.NewerFormat);
        }
    }

    private async ValueTask<StreamRecord> ReadRecordAsync()
    {
        _recordAtBytes = ReadBytes;
        if (await FillAsync(0, HeadBytes).ConfigureAwait(false) < HeadBytes)
        {
            throw Cut();
        }

        var payloadBytes = BinaryPrimitives.ReadInt32LittleEndian(_buffer.AsSpan(4));
        if (payloadBytes is < 0 or > MostPayloadBytes)
        {
            throw Damaged("has an impossible length");
        }

        if (await FillAsync(HeadBytes, payloadBytes + ChecksumBytes).ConfigureAwait(false) < payloadBytes + ChecksumBytes)
        {
            throw Cut();
        }

        var bytes = _buffer.AsSpan(0, HeadBytes + payloadBytes + ChecksumBytes);
        _checksum = Verify(bytes, _checksum) ?? throw Damaged("fails its checksum");
        return new StreamRecord(
            (StreamRecordKind)BinaryPrimitives.ReadUInt32LittleEndian(bytes),
            BinaryPrimitives.ReadInt64LittleEndian(bytes[8..]),
            BinaryPrimitives.ReadInt64LittleEndian(bytes[16..]),
            _buffer.AsMemory(HeadBytes, payloadBytes));
    }

    private async ValueTask<int> FillAsync(int start, int lengthBytes)
    {
        var target = _buffer.AsMemory(start, lengthBytes);
        var count = await stream.ReadAtLeastAsync(target, lengthBytes, throwOnEndOfStream: false, cancellation).ConfigureAwait(false);
        ReadBytes += count;
        return count;
    }

    private MotleyException Cut() => Rejected($"The stream is cut short: it stops after {ReadBytes} bytes", "Send it again");

    private MotleyException Damaged(string how) =>
        Rejected($"The stream is damaged: the record at byte {_recordAtBytes} {how}", "Send it again, or use another copy");
}
