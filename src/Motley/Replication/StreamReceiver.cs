using Motley.Engine;
using Motley.Hosting;

namespace Motley.Replication;

/// <summary>Gives the checked records of one stream to the engine, and commits them once the last has come.</summary>
internal sealed class StreamReceiver(Pool pool, string volume)
{
    /// <summary>The most of a stream that a crash makes a resumed one carry again.</summary>
    private const long SaveEveryBytes = 256 << 20;

    /// <summary>All below this offset has been written.</summary>
    private long _writtenBytes;

    public Scheme? Scheme { get; init; }

    public bool Force { get; init; }

    /// <summary>A failure keeps what has come, out of sight, for a stream that resumes there.</summary>
    public bool IsResumable { get; init; }

    /// <summary>A last check, which may throw.</summary>
    public Func<Task> BeforeCommit { get; init; } = () => Task.CompletedTask;

    public async Task<StreamSummary> ReceiveAsync(Stream stream, CancellationToken cancellation)
    {
        var decoder = new StreamDecoder(stream, cancellation);
        var header = await decoder.ReadHeaderAsync().ConfigureAwait(false);
        var terms = new ReceiveTerms(volume, header.Name, header.Id, header.Time, header.SizeBytes, header.Base)
        {
            Scheme = Scheme,
            Force = Force,
            IsResumable = IsResumable,
            ResumeAtBytes = _writtenBytes = header.ResumeAtBytes,
        };
        var receiver = await pool.BeginReceiveAsync(terms).ConfigureAwait(false);
        await using (receiver.ConfigureAwait(false))
        {
            await CopyAsync(decoder, receiver).ConfigureAwait(false);
            await BeforeCommit().ConfigureAwait(false);
            await receiver.CommitAsync().ConfigureAwait(false);
        }

        return StreamSummary.Of(volume, header, decoder.ReadBytes);
    }

    private static Task WriteAsync(Receiver receiver, StreamRecord record, Memory<byte> copy)
    {
        record.Payload.CopyTo(copy);
        return record.Kind == StreamRecordKind.Data
            ? receiver.WriteAsync(record.OffsetBytes, copy)
            : receiver.ZeroAsync(record.OffsetBytes, record.LengthBytes);
    }

    private async Task CopyAsync(StreamDecoder decoder, Receiver receiver)
    {
        var window = new TransferWindow(written =>
        {
            _writtenBytes = written.EndBytes;
            return ValueTask.CompletedTask;
        });
        try
        {
            for (long savedAt = 0; await decoder.ReadChangeAsync().ConfigureAwait(false) is { } record;)
            {
                await window.StartAsync(record, copy => WriteAsync(receiver, record, copy)).ConfigureAwait(false);
                if (IsResumable && decoder.ReadBytes - savedAt >= SaveEveryBytes)
                {
                    savedAt = decoder.ReadBytes;
                    await SaveAsync(window, receiver).ConfigureAwait(false);
                }
            }

            await window.FinishAllAsync().ConfigureAwait(false);
        }
        catch (Exception) when (IsResumable)
        {
            // The first failure is the one to report. After a second, the last saved offset stands.
            await SaveAsync(window, receiver).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }
        finally
        {
            await window.DisposeAsync().ConfigureAwait(false);
        }
    }

    private async Task SaveAsync(TransferWindow window, Receiver receiver)
    {
        await window.FinishAllAsync().ConfigureAwait(false);
        await receiver.SaveProgressAsync(_writtenBytes).ConfigureAwait(false);
    }
}
