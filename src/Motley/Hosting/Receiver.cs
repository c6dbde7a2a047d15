using Motley.Engine;
using Motley.Metadata;

namespace Motley.Hosting;

/// <summary>Takes one stream into a volume. Disposing of it without a commit undoes that, unless the stream can be resumed.</summary>
internal sealed class Receiver(ReceiveTerms terms, long volumeId, Func<Func<PoolEngine, Task>, Task> call, IDisposable? exclusion)
    : IAsyncDisposable
{
    private bool _hasEnded;

    /// <summary>The offset is a multiple of a block, and so is the length unless it reaches the snapshot's end.</summary>
    public Task WriteAsync(long offsetBytes, ReadOnlyMemory<byte> bytes) =>
        CallAsync((receipts, volume) => receipts.WriteAsync(volume, offsetBytes, bytes));

    public Task ZeroAsync(long offsetBytes, long lengthBytes) =>
        CallAsync((receipts, volume) => receipts.ZeroAsync(volume, offsetBytes, lengthBytes));

    /// <summary>Records durably that all before an offset has been written.</summary>
    public Task SaveProgressAsync(long offsetBytes) => CallAsync((receipts, volume) => receipts.SaveProgressAsync(volume, offsetBytes));

    public Task CommitAsync() => CallAsync((receipts, volume) => receipts.CommitAsync(volume, terms));

    public async ValueTask DisposeAsync()
    {
        if (!_hasEnded)
        {
            _hasEnded = true;
            using var excluded = exclusion;
            await CallAsync((receipts, volume) => receipts.EndAsync(volume)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private Task CallAsync(Func<ReceiptAdmin, VolumeEntry, Task> step) => call(engine => step(
        engine.Receipts,
        engine.Store.Metadata.Volumes.GetValueOrDefault(volumeId) ?? throw new MotleyException(
            MotleyError.Closed, $"Volume '{terms.Volume}' was deleted, or a disk returned, while it was being received. Try again.")));
}
