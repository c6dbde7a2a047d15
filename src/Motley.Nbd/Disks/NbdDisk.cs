using System.Buffers;
using Motley.Devices;
using Motley.Devices.Remote;
using Motley.Primitives;

namespace Motley.Nbd.Disks;

/// <summary>
/// An export as a disk, for the life of one connection. The disk is gone once that ends, or if it is not needed and the server has owed
/// answers and made no progress for too long. Closing a socket takes back nothing that was sent, so a connection with unanswered writes is
/// kept open: it is the only way to learn that they are over. Requests have buffers of their own, which they keep when they are given up.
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
    private readonly TimeSpan? _ownTimeout;
    private long _timeoutTicks;
    private volatile bool _isNeeded;
    private long _asked;
    private long _answered;
    private volatile bool _flushHasFailed;

    public NbdDisk(NbdClient client, string path, TimeSpan? timeout)
    {
        (_client, Path, _ownTimeout, _settling) = (client, path, timeout, new Lazy<Task>(SettleAsync));
        SetPatience(new Limits().HangAfter, isNeeded: false);
        _life = LiveAsync();
    }

    public string Path { get; }

    public long SizeBytes => _client.SizeBytes / Block.Bytes * Block.Bytes;

    public bool MayHang => true;

    public bool HasVanished => _gone.IsCancellationRequested || _client.HasEnded;

    public long Progress => _client.MovedBytes;

    /// <summary>It gives up before the engine does, which would call the disk failed and not wait for its return.</summary>
    public void SetPatience(TimeSpan timeout, bool isNeeded)
    {
        Volatile.Write(ref _timeoutTicks, (_ownTimeout ?? timeout * 2 / 3).Ticks);
        _isNeeded = isNeeded;
    }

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
            // Sending and encrypting must not hold up the engine's executor.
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

    private async Task LiveAsync()
    {
        for (var (silence, progress) = (TimeSpan.Zero, 0L); silence.Ticks <= Volatile.Read(ref _timeoutTicks) && !HasVanished;)
        {
            await Task.Delay(Tick, _gone.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            var answered = Volatile.Read(ref _answered);
            (var before, progress) = (progress, answered + Progress);
            silence = progress == before && Volatile.Read(ref _asked) > answered && !_isNeeded ? silence + Tick : TimeSpan.Zero;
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
