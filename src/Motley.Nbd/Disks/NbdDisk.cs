using System.Buffers;
using Motley.Disks;
using Motley.Disks.Remote;
using Motley.Runtime;

namespace Motley.Nbd.Disks;

/// <summary>
/// An export as a disk, for the life of one connection. The disk is gone once that ends, or the server has owed answers and given none
/// for too long. Closing a socket takes back nothing that was sent, so a connection with unanswered writes is kept open: it is the only
/// way to learn that they are over. Requests have buffers of their own, which they keep when they are given up.
/// </summary>
internal sealed class NbdDisk : IConnectedDisk
{
    /// <summary>Silence is counted in ticks, so a process that was stopped does not wake to find its disks gone.</summary>
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(250);

    private static readonly TimeSpan FarewellPatience = TimeSpan.FromSeconds(1);

    /// <summary>Hanging up on unanswered reads harms no data, but can crash a server that thaws.</summary>
    private static readonly TimeSpan ReadPatience = TimeSpan.FromMinutes(10);

    private readonly NbdClient _client;
    private readonly CancellationTokenSource _gone = new();
    private readonly Lazy<Task> _settling;
    private readonly Task _life;
    private long _asked;
    private long _answered;
    private volatile bool _flushHasFailed;

    public NbdDisk(NbdClient client, string path, TimeSpan timeout)
    {
        (_client, Path, _settling) = (client, path, new Lazy<Task>(SettleAsync));
        _life = LiveAsync(timeout);
    }

    public string Path { get; }

    public long SizeBytes => _client.SizeBytes / Block.Bytes * Block.Bytes;

    public bool MayHang => true;

    public bool HasVanished => _gone.IsCancellationRequested || _client.HasEnded;

    public async ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets)
    {
        var (array, bytes) = Rent(targets.Span);
        var status = await CallAsync(() => _client.ReadAsync(offsetBytes, bytes), isWrite: false).ConfigureAwait(false);
        Copy(status == IoStatus.Ok ? targets.Span : [], bytes.Span, toBuffers: true);
        return Return(array, status);
    }

    public async ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources)
    {
        var (array, bytes) = Rent(sources.Span);
        Copy(sources.Span, bytes.Span, toBuffers: false);
        return Return(array, await CallAsync(() => _client.WriteAsync(offsetBytes, bytes), isWrite: true).ConfigureAwait(false));
    }

    /// <summary>A server's kernel reports lost writes only once, so after one flush has failed they all do.</summary>
    public async ValueTask<IoStatus> FlushAsync()
    {
        var status = await CallAsync(_client.FlushAsync, isWrite: false).ConfigureAwait(false);
        if (status == IoStatus.Failed)
        {
            _flushHasFailed = true;
        }

        return status == IoStatus.Ok && _flushHasFailed ? IoStatus.Failed : status;
    }

    public Task AbandonAsync() => _settling.Value;

    /// <summary>Does not flush, and does not wait long for a silent server.</summary>
    public async ValueTask DisposeAsync() =>
        await Task.WhenAll(AbandonAsync(), _life).WaitAsync(FarewellPatience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private static (byte[] Array, Memory<byte> Bytes) Rent(ReadOnlySpan<Memory<byte>> buffers)
    {
        var lengthBytes = 0;
        foreach (var buffer in buffers)
        {
            lengthBytes += buffer.Length;
        }

        var array = ArrayPool<byte>.Shared.Rent(lengthBytes);
        return (array, array.AsMemory(0, lengthBytes));
    }

    private static IoStatus Return(byte[] array, IoStatus status)
    {
        if (status != IoStatus.Gone)
        {
            ArrayPool<byte>.Shared.Return(array);
        }

        return status;
    }

    private static void Copy(ReadOnlySpan<Memory<byte>> buffers, Span<byte> bytes, bool toBuffers)
    {
        foreach (var buffer in buffers)
        {
            var part = bytes[..buffer.Length];
            (toBuffers ? part : buffer.Span).CopyTo(toBuffers ? buffer.Span : part);
            bytes = bytes[buffer.Length..];
        }
    }

    private async Task<IoStatus> CallAsync(Func<ValueTask> call, bool isWrite)
    {
        Interlocked.Increment(ref _asked);
        try
        {
            // Sending and encrypting must not hold up the engine's strand.
            await Task.Run(() => call().AsTask(), _gone.Token).WaitAsync(_gone.Token).ConfigureAwait(false);
            return IoStatus.Ok;
        }
        catch (OperationCanceledException)
        {
            return IoStatus.Gone;
        }
        catch (MotleyException failure)
        {
            return HasVanished || failure.Error == MotleyError.Closed ? IoStatus.Gone
                : isWrite && failure.Error == MotleyError.NoSpace ? IoStatus.NoSpace
                : IoStatus.Failed;
        }
        finally
        {
            Interlocked.Increment(ref _answered);
        }
    }

    private async Task LiveAsync(TimeSpan timeout)
    {
        for (var (silence, answered) = (TimeSpan.Zero, 0L); silence <= timeout && !HasVanished;)
        {
            await Task.Delay(Tick, _gone.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            (var before, answered) = (answered, Volatile.Read(ref _answered));
            silence = answered == before && Volatile.Read(ref _asked) > answered ? silence + Tick : TimeSpan.Zero;
        }

        await AbandonAsync();
        await _client.DisconnectAsync().WaitAsync(ReadPatience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _client.DisposeAsync();
    }

    private async Task SettleAsync()
    {
        var writes = _client.StopSendingAsync();
        await _gone.CancelAsync().ConfigureAwait(false);
        await writes.ConfigureAwait(false);
    }
}
