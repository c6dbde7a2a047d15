using System.Buffers;

namespace Motley.Replication;

/// <summary>Reads or writes that are under way together, so that every disk has a queue to sort. They are finished in order.</summary>
/// <param name="finish">Called for each that has succeeded, while its payload lasts.</param>
internal sealed class TransferWindow(Func<StreamRecord, ValueTask> finish) : IAsyncDisposable
{
    private const int MostTransfers = 128, MostBytes = 16 << 20;

    private readonly Queue<(StreamRecord Record, byte[] Buffer, Task Work)> _transfers = [];
    private int _heldBytes;

    /// <summary>Waits for room, and calls <paramref name="start"/> with a buffer for the record's payload.</summary>
    public async ValueTask StartAsync(StreamRecord record, Func<Memory<byte>, Task> start)
    {
        var payloadBytes = record.Kind == StreamRecordKind.Data ? (int)record.LengthBytes : 0;
        while (_transfers.Count == MostTransfers || _heldBytes + payloadBytes > MostBytes)
        {
            await FinishOldestAsync().ConfigureAwait(false);
        }

        var buffer = ArrayPool<byte>.Shared.Rent(payloadBytes);
        var payload = buffer.AsMemory(0, payloadBytes);
        _transfers.Enqueue((record with { Payload = payload }, buffer, start(payload)));
        _heldBytes += payloadBytes;
    }

    public async ValueTask FinishAllAsync()
    {
        while (_transfers.Count > 0)
        {
            await FinishOldestAsync().ConfigureAwait(false);
        }
    }

    /// <summary>Waits for whatever a failure has left under way.</summary>
    public async ValueTask DisposeAsync() =>
        await Task.WhenAll(_transfers.Select(transfer => transfer.Work)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    /// <summary>One that fails stays at the head, so no later one is ever finished.</summary>
    private async ValueTask FinishOldestAsync()
    {
        var (record, buffer, work) = _transfers.Peek();
        await work.ConfigureAwait(false);
        await finish(record).ConfigureAwait(false);
        _transfers.Dequeue();
        _heldBytes -= record.Payload.Length;
        ArrayPool<byte>.Shared.Return(buffer);
    }
}
