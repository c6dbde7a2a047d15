using Motley.Devices;
using Motley.Models.Drives;

namespace Motley.Tests.Fixtures;

/// <summary>A connection to a <see cref="Medium"/>. Requests end at once or after a random time, and so in any order.</summary>
internal sealed class MemoryDisk(Medium medium, Loop loop, Random random) : IDisk
{
    private const int BlockBytes = Medium.BlockBytes;

    private long _writesAtLastFlush;
    private Task _lastTurn = Task.CompletedTask;

    public Medium Medium => medium;

    public string Path => medium.Name;

    public long SizeBytes => medium.SizeBytes;

    /// <summary>At zero, requests end at once.</summary>
    public int SlowestMicroseconds { get; set; } = random.Pick(0, 100, 10_000);

    public int QueueDepth { get; } = random.Pick(1, 4, 32);

    public bool MayHang { get; init; }

    public bool HasVanished => Breakdown == IoStatus.Gone;

    public IArm Arm { get; init; }

    /// <summary>How much longer than usual every request takes.</summary>
    public TimeSpan Delay { get; set; }

    /// <summary>Reads and writes take turns on a link of this speed.</summary>
    public int? BytesPerSecond { get; set; }

    /// <summary>Every read fails, while writes go on.</summary>
    public bool FailsReads { get; set; }

    /// <summary>How long it tries before it fails a read.</summary>
    public TimeSpan ErrorDelay { get; set; }

    public int FailedReads { get; private set; }

    public long BytesRead { get; private set; }

    public int Reads { get; private set; }

    public int Writes { get; private set; }

    public int Flushes { get; private set; }

    /// <summary>Is called as each request starts and ends, which is when faults strike.</summary>
    public Action Tick { get; set; } = () => { };

    /// <summary>Is given the blocks written since the last flush, and says whether to only pretend this one.</summary>
    public Func<IEnumerable<byte[]>, bool> SkipsFlush { get; set; } = _ => false;

    /// <summary>How every request ends, once the disk has broken.</summary>
    public IoStatus? Breakdown { get; set; }

    /// <summary>It is a sparse file on a full file system.</summary>
    public bool IsHostFull { get; set; }

    /// <summary>The share of writes that are silently lost or put in the wrong place.</summary>
    public double StrayShare { get; set; }

    public async ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets)
    {
        Reads++;
        var blocks = Split(offsetBytes, targets);
        BytesRead += blocks.Count * BlockBytes;
        blocks.ForEach(block => block.Bytes.Span[..16].Fill(0xEE));
        await PassTimeAsync();
        await CrossLinkAsync(blocks.Count);
        if (Breakdown is not null || FailsReads || blocks.Exists(block => medium[block.Number] is null))
        {
            FailedReads++;
            if (ErrorDelay > TimeSpan.Zero)
            {
                await loop.SleepAsync(ErrorDelay);
            }

            return Breakdown ?? IoStatus.Failed;
        }

        blocks.ForEach(block => medium[block.Number].CopyTo(block.Bytes));
        await PassTimeAsync();
        return IoStatus.Ok;
    }

    public async ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources)
    {
        Writes++;
        var blocks = Split(offsetBytes, sources);
        await PassTimeAsync();
        await CrossLinkAsync(blocks.Count);
        var strays = random.NextDouble() < StrayShare;
        var strayBy = random.Pick(0, 1, -1, 16, random.Next(-4096, 4096));
        var before = blocks.ConvertAll(block => medium[block.Number]);
        foreach (var (number, bytes) in blocks)
        {
            if (Breakdown is not null || (IsHostFull && medium.IsHole(number)))
            {
                return Breakdown ?? IoStatus.NoSpace;
            }

            medium.Write(number, bytes.Span.ContainsAnyExcept((byte)0) ? bytes.ToArray() : Medium.Zeros);
        }

        if (strays)
        {
            blocks.Zip(before).ToList().ForEach(pair => medium.Damage(pair.First.Number, pair.Second));
            blocks.FindAll(_ => strayBy != 0).ForEach(block => medium.Damage(block.Number + strayBy, block.Bytes.ToArray()));
        }

        await PassTimeAsync();
        return IoStatus.Ok;
    }

    public async ValueTask<IoStatus> FlushAsync()
    {
        var writes = SkipsFlush(medium.CachedSince(_writesAtLastFlush)) ? 0 : medium.Writes;
        (_writesAtLastFlush, Flushes) = (medium.Writes, Flushes + 1);
        await PassTimeAsync();
        if (Breakdown is { } status)
        {
            return status;
        }

        medium.Flush(writes);
        await PassTimeAsync();
        return IoStatus.Ok;
    }

    public ValueTask DisposeAsync() => default;

    private List<(long Number, Memory<byte> Bytes)> Split(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers)
    {
        List<(long, Memory<byte>)> blocks = [];
        foreach (var buffer in buffers.Span)
        {
            Assert.True(offsetBytes % BlockBytes == 0 && buffer.Length % BlockBytes == 0 && buffer.Length > 0);
            Assert.True(offsetBytes >= 0 && offsetBytes + buffer.Length <= SizeBytes);
            for (var done = 0; done < buffer.Length; done += BlockBytes, offsetBytes += BlockBytes)
            {
                blocks.Add((offsetBytes / BlockBytes, buffer.Slice(done, BlockBytes)));
            }
        }

        return blocks;
    }

    private Task CrossLinkAsync(int blocks)
    {
        return BytesPerSecond is { } speed ? _lastTurn = AfterAsync(_lastTurn) : Task.CompletedTask;

        async Task AfterAsync(Task turn)
        {
            await turn;
            await loop.SleepAsync(TimeSpan.FromSeconds((double)blocks * BlockBytes / speed));
        }
    }

    private Task PassTimeAsync()
    {
        Tick();
        return SlowestMicroseconds == 0 && Delay == TimeSpan.Zero && !loop.IsStopped
            ? Task.CompletedTask
            : loop.SleepAsync((Delay / 2) + TimeSpan.FromMicroseconds(random.Next(SlowestMicroseconds + 1)));
    }
}
