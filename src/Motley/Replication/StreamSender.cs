using Motley.Primitives;

namespace Motley.Replication;

/// <summary>Reads what <see cref="SendPlan"/> names, and writes it as records. Blocks of zeros become ranges.</summary>
internal sealed class StreamSender(StreamEncoder encoder)
{
    private StreamRecord? _zeros;

    public static async Task<StreamSummary> SendAsync(
        Snapshot snapshot, Snapshot? since, long resumeAtBytes, Stream stream, CancellationToken cancellation)
    {
        using var snapshotInUse = snapshot.Use();
        using var baseInUse = since?.Use();
        var header = new StreamHeader(snapshot.Name, snapshot.Id, snapshot.Time, snapshot.SizeBytes, since?.Id, resumeAtBytes);
        await CheckAsync(snapshot, since, header).ConfigureAwait(false);
        var encoder = new StreamEncoder(stream, cancellation);

        // The receiver can then refuse before anything is read.
        await encoder.WriteAsync(header.Encode()).ConfigureAwait(false);
        await encoder.FlushAsync().ConfigureAwait(false);
        await new StreamSender(encoder).WriteChangesAsync(snapshot, since, resumeAtBytes, cancellation).ConfigureAwait(false);
        await encoder.WriteAsync(new StreamRecord(StreamRecordKind.End, snapshot.SizeBytes, 0)).ConfigureAwait(false);
        await encoder.FlushAsync().ConfigureAwait(false);
        return StreamSummary.Of(snapshot.VolumeName, header, encoder.WrittenBytes);
    }

    private static async Task CheckAsync(Snapshot snapshot, Snapshot? since, StreamHeader header)
    {
        if (StreamHeader.Decode(header.Encode()) is null)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument,
                since?.Id == snapshot.Id
                    ? $"Snapshot '{snapshot.Name}' cannot be its own base. Nothing was sent. Name an earlier one."
                    : $"Snapshot '{snapshot.Name}' cannot be sent from byte {header.ResumeAtBytes}. Nothing was sent. Send all of it.");
        }

        if (since is not null)
        {
            // This refuses a base that is later, or of another volume.
            await snapshot.GetChangesAsync(since, 0, Math.Min(Block.Bytes, snapshot.SizeBytes)).ConfigureAwait(false);
        }
    }

    private static bool IsZeroAt(ReadOnlyMemory<byte> bytes, int start) =>
        Block.IsZero(bytes.Span.Slice(start, Math.Min(Block.Bytes, bytes.Length - start)));

    private async Task WriteChangesAsync(Snapshot snapshot, Snapshot? since, long startBytes, CancellationToken cancellation)
    {
        var window = new TransferWindow(record => record.Kind == StreamRecordKind.Data ? SplitAsync(record) : AddAsync(record));
        await using (window.ConfigureAwait(false))
        {
            await foreach (var (start, lengthBytes, holdsData) in SendPlan.RangesAsync(snapshot, since, startBytes).ConfigureAwait(false))
            {
                for (long offset = start, end = start + lengthBytes; offset < end;)
                {
                    cancellation.ThrowIfCancellationRequested();
                    var piece = holdsData
                        ? new StreamRecord(StreamRecordKind.Data, offset, Math.Min(end - offset, StreamFormat.MostPayloadBytes))
                        : new StreamRecord(StreamRecordKind.Zeros, offset, lengthBytes);
                    await window.StartAsync(
                        piece, target => holdsData ? snapshot.ReadAsync(piece.OffsetBytes, target).AsTask() : Task.CompletedTask)
                        .ConfigureAwait(false);
                    offset = piece.EndBytes;
                }
            }

            await window.FinishAllAsync().ConfigureAwait(false);
        }

        await WriteZerosAsync().ConfigureAwait(false);
    }

    private async ValueTask SplitAsync(StreamRecord piece)
    {
        var bytes = piece.Payload;
        for (int start = 0, end = 0; start < bytes.Length; start = end)
        {
            var isZero = IsZeroAt(bytes, start);
            do
            {
                end = Math.Min(end + Block.Bytes, bytes.Length);
            }
            while (end < bytes.Length && IsZeroAt(bytes, end) == isZero);

            await AddAsync(isZero
                ? new StreamRecord(StreamRecordKind.Zeros, piece.OffsetBytes + start, end - start)
                : new StreamRecord(StreamRecordKind.Data, piece.OffsetBytes + start, end - start, bytes[start..end])).ConfigureAwait(false);
        }
    }

    private async ValueTask AddAsync(StreamRecord record)
    {
        if (record.Kind == StreamRecordKind.Zeros && _zeros is { } zeros && zeros.EndBytes == record.OffsetBytes)
        {
            _zeros = zeros with { LengthBytes = zeros.LengthBytes + record.LengthBytes };
            return;
        }

        await WriteZerosAsync().ConfigureAwait(false);
        if (record.Kind == StreamRecordKind.Zeros)
        {
            _zeros = record;
            return;
        }

        await encoder.WriteAsync(record).ConfigureAwait(false);
    }

    private ValueTask WriteZerosAsync()
    {
        (var zeros, _zeros) = (_zeros, null);
        return zeros is null ? ValueTask.CompletedTask : encoder.WriteAsync(zeros.Value);
    }
}
