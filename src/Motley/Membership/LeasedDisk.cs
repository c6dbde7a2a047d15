using System.Collections.Concurrent;
using System.Diagnostics;
using Motley.Devices;
using Motley.Devices.Remote;
using Motley.Format;
using Motley.Primitives;

namespace Motley.Membership;

/// <summary>
/// Keeps other writers off a remote disk, whose server has no locks. There are two kinds: another host, and an earlier connection whose
/// writes a frozen server has yet to carry out. So each connection keeps a <see cref="Lease"/> on the disk, and judges the one it finds:
/// <code>
///   none                                      the last user left in order      take the disk
///   of this process, with writes unanswered   they may land at any time        refuse until they have
///   beating                                   someone is using the disk        refuse
///   still for 5 s, while the server answers   its holder is dead or cut off    take the disk
/// </code>
/// A holder that has not seen its own claim for 3 s looks again before it writes, and gives the disk up if the claim has gone.
/// The block is only borrowed: what it held, and what is written to it meanwhile, is put there when the disk is closed.
/// </summary>
internal sealed class LeasedDisk(IConnectedDisk disk) : IDisk
{
    private const int LooksAtStillClaim = 20;

    private static readonly TimeSpan LookPeriod = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan BeatPeriod = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LeaseTime = TimeSpan.FromSeconds(3);

    /// <summary>Of two who found the disk free at once, the first to write must see that the second did.</summary>
    private static readonly TimeSpan RaceTime = TimeSpan.FromMilliseconds(100);

    /// <summary>The tokens of connections whose writes may still land. They outlive their pool, which may be opened again.</summary>
    private static readonly ConcurrentDictionary<Guid, bool> Unsettled = [];

    private readonly SemaphoreSlim _turn = new(1);
    private Lease _lease = Lease.New();
    private byte[]? _borrowed;
    private long _renewedTime;
    private int _writes;

    public Guid Token => _lease.Token;

    public string Path => disk.Path;

    public long SizeBytes => disk.SizeBytes;

    public int QueueDepth => disk.QueueDepth;

    public bool MayHang => true;

    public bool HasVanished => disk.HasVanished;

    public long Progress => disk.Progress;

    public void SetPatience(TimeSpan timeout, bool isNeeded) => disk.SetPatience(timeout, isNeeded);

    /// <summary>Must succeed before the first write. Until it is called, nothing on the disk is changed.</summary>
    /// <exception cref="MotleyException">Someone else may write to the disk, or it fails.</exception>
    public async Task ClaimAsync()
    {
        var found = await AwaitVacancyAsync();
        (_borrowed, _renewedTime) = (Lease.Decode(found) is null ? found : new byte[Block.Bytes], Stopwatch.GetTimestamp());
        Require(await WriteBlockAsync(_lease.Encode()));
        Require(await disk.FlushAsync());
        await Task.Delay(RaceTime);
        if (Lease.Decode(await ReadBlockAsync()) is var kept && kept != _lease)
        {
            throw kept is not null ? InUse(kept) : Unusable("its server does not keep what is written to it");
        }

        _ = KeepBeatingAsync();
    }

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) => disk.ReadAsync(offsetBytes, targets);

    public async ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources)
    {
        Invariant.Holds(_borrowed is not null, Path);
        Interlocked.Increment(ref _writes);
        var status = IsRenewedWithin(LeaseTime) ? IoStatus.Ok : await RenewAsync(unlessWithin: LeaseTime).ConfigureAwait(false);
        while (status == IoStatus.Abandoned)
        {
            // Read errors may pass, while a failed write takes the disk out for good. The engine's timeout bounds this wait.
            await Task.Delay(LookPeriod).ConfigureAwait(false);
            status = await RenewAsync(unlessWithin: LeaseTime).ConfigureAwait(false);
        }

        if (status == IoStatus.Ok)
        {
            var write = offsetBytes > Lease.OffsetBytes ? disk.WriteAsync(offsetBytes, sources) : WriteAroundAsync(offsetBytes, sources);
            status = await write.ConfigureAwait(false);
        }

        Interlocked.Decrement(ref _writes);
        return status;
    }

    public ValueTask<IoStatus> FlushAsync() => disk.FlushAsync();

    /// <summary>Removes the claim only if every write has been answered. Otherwise it stays, to make the next user wait.</summary>
    public async ValueTask DisposeAsync()
    {
        Unsettled[Token] = true;
        await _turn.WaitAsync();
        if (_borrowed is not null && Volatile.Read(ref _writes) == 0 && await CheckAsync() == IoStatus.Ok)
        {
            await WriteBlockAsync(_borrowed);
            await disk.FlushAsync();
        }

        _ = disk.AbandonAsync().ContinueWith(settled => Unsettled.TryRemove(Token, out _), TaskScheduler.Default);
        _turn.Release();
        await disk.DisposeAsync();
    }

    /// <summary>Returns the block once nobody else can be writing to the disk.</summary>
    private async Task<byte[]> AwaitVacancyAsync()
    {
        var (block, changes) = (await ReadBlockAsync(), 0);
        for (var looks = 0; Lease.Decode(block) is { } found && looks < LooksAtStillClaim; looks++)
        {
            await Task.Delay(LookPeriod);
            if (Unsettled.ContainsKey(found.Token))
            {
                throw Unusable("its server has yet to answer writes from an earlier connection, which could land on newer ones");
            }

            // A server that thaws may carry out the last beat of a dead holder, so one change proves nothing.
            block = await ReadBlockAsync();
            if (Lease.Decode(block) is { } next && next != found)
            {
                looks = ++changes < 2 ? 0 : throw InUse(next);
            }
        }

        return block;
    }

    private async Task KeepBeatingAsync()
    {
        do
        {
            await Task.Delay(BeatPeriod).ConfigureAwait(false);
        }
        while (await RenewAsync(unlessWithin: TimeSpan.Zero) != IoStatus.Gone);
    }

    private bool IsRenewedWithin(TimeSpan time) => Stopwatch.GetElapsedTime(Volatile.Read(ref _renewedTime)) < time;

    /// <summary>Ends as <see cref="IoStatus.Abandoned"/> if the claim cannot be read, and may have been lost.</summary>
    private async Task<IoStatus> RenewAsync(TimeSpan unlessWithin)
    {
        var beat = _lease.Beat;
        await _turn.WaitAsync().ConfigureAwait(false);
        try
        {
            // Behind a slow server a renewal may be old when it ends. The writes that waited for it do not each make another.
            if (IsRenewedWithin(unlessWithin) || _lease.Beat > beat + 1)
            {
                return IoStatus.Ok;
            }

            var (startTime, next) = (Stopwatch.GetTimestamp(), _lease with { Beat = _lease.Beat + 1 });
            var status = await CheckAsync();
            if (status == IoStatus.Failed)
            {
                // Nobody can have taken the disk while the lease lasts, so read errors need not hold up its writes.
                status = IsRenewedWithin(LeaseTime) ? IoStatus.Ok : IoStatus.Abandoned;
            }

            if (status == IoStatus.Ok && (status = await WriteBlockAsync(next.Encode())) == IoStatus.Ok)
            {
                (_lease, _renewedTime) = (next, startTime);
            }

            return status;
        }
        finally
        {
            _turn.Release();
        }
    }

    /// <summary>Gives the disk up if the claim on it is no longer this one.</summary>
    private async Task<IoStatus> CheckAsync()
    {
        var block = new byte[Block.Bytes];
        var status = await disk.ReadAsync(Lease.OffsetBytes, new Memory<byte>[] { block });
        if (status != IoStatus.Ok || Lease.Decode(block)?.Token == Token)
        {
            return status;
        }

        _ = disk.AbandonAsync();
        return IoStatus.Gone;
    }

    private async ValueTask<IoStatus> WriteAroundAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources)
    {
        byte[] bytes = [.. sources.ToArray().SelectMany(source => source.ToArray())];
        var start = (int)(Lease.OffsetBytes - offsetBytes);
        if (start >= bytes.Length)
        {
            return await disk.WriteAsync(offsetBytes, sources);
        }

        _borrowed = bytes[start..(start + Block.Bytes)];
        var status = await disk.WriteAsync(offsetBytes, new[] { bytes.AsMemory(0, start) });
        return status != IoStatus.Ok
            ? status
            : await disk.WriteAsync(Lease.OffsetBytes + Block.Bytes, new[] { bytes.AsMemory(start + Block.Bytes) });
    }

    private ValueTask<IoStatus> WriteBlockAsync(byte[] block) => disk.WriteAsync(Lease.OffsetBytes, new Memory<byte>[] { block });

    private async Task<byte[]> ReadBlockAsync()
    {
        var block = new byte[Block.Bytes];
        Require(await disk.ReadAsync(Lease.OffsetBytes, new Memory<byte>[] { block }));
        return block;
    }

    private void Require(IoStatus status)
    {
        if (status != IoStatus.Ok)
        {
            throw Unusable(status switch
            {
                IoStatus.Gone => "its server has stopped answering",
                IoStatus.NoSpace => "its server has no room left",
                _ => "its server reports an I/O error",
            });
        }
    }

    private MotleyException Unusable(string reason) => new(MotleyError.Unavailable, $"{Path} cannot be used: {reason}.");

    private MotleyException InUse(Lease lease) => new(MotleyError.Busy, $"{Path} is in use by {lease.Holder}. Stop that first.");
}
