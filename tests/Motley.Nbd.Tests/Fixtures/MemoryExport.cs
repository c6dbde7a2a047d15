using System.Collections.Concurrent;

namespace Motley.Nbd.Tests.Fixtures;

internal readonly record struct Call(string Kind, long OffsetBytes = 0, long LengthBytes = 0);

/// <summary>An export in an array, which records its calls and lets a test delay or fail them.</summary>
internal sealed class MemoryExport(string name, int sizeBytes) : INbdExport
{
    private const int BlockBytes = 4096;

    private readonly bool[] _holdsData = new bool[(sizeBytes + BlockBytes - 1) / BlockBytes];
    private readonly ConcurrentQueue<Memory<byte>> _kept = [];

    public string Name => name;

    public long SizeBytes { get; set; } = sizeBytes;

    public bool IsReadOnly { get; init; }

    public IEnumerable<MetaContext> MoreContexts { get; set; } = [];

    public byte[] Bytes { get; } = new byte[sizeBytes];

    public ConcurrentQueue<Call> Calls { get; } = [];

    public ConcurrentQueue<ReadOnlyMemory<byte>> Buffers { get; } = [];

    public Func<Call, Task> Before { get; set; } = _ => Task.CompletedTask;

    public IReadOnlyList<VolumeRange> ForcedAllocation { get; set; }

    public MemoryExport FillWithNoise()
    {
        Noise(Bytes.Length).CopyTo(Bytes, 0);
        Array.Fill(_holdsData, true);
        return this;
    }

    public void Fail(MotleyError error, Predicate<Call> when) =>
        Before = call => when(call) ? throw new MotleyException(error, "As the test asked.") : Task.CompletedTask;

    /// <summary>Keeps the matching calls waiting until the result is completed.</summary>
    public TaskCompletionSource Hold(Predicate<Call> when)
    {
        var release = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Before = call => when(call) ? release.Task.WaitAsync(Eventually.Patience) : Task.CompletedTask;
        return release;
    }

    public async ValueTask ReadAsync(long offsetBytes, Memory<byte> target)
    {
        Buffers.Enqueue(target);
        await Enter(new("read", offsetBytes, target.Length));
        Bytes.AsSpan((int)offsetBytes, target.Length).CopyTo(target.Span);
    }

    public async ValueTask WriteAsync(long offsetBytes, ReadOnlyMemory<byte> source)
    {
        Buffers.Enqueue(source);
        await Enter(new("write", offsetBytes, source.Length));
        source.Span.CopyTo(Bytes.AsSpan((int)offsetBytes));
        Blocks(offsetBytes, offsetBytes + source.Length + BlockBytes - 1).Fill(true);
    }

    /// <summary>Keeps every other block, and leaves rubbish in all.</summary>
    public async ValueTask SwapInAsync(long offsetBytes, Memory<Memory<byte>> blocks)
    {
        await Enter(new("write", offsetBytes, blocks.Length * BlockBytes));
        for (var index = 0; index < blocks.Length; index++)
        {
            blocks.Span[index].CopyTo(Bytes.AsMemory((int)offsetBytes + (index * BlockBytes), BlockBytes));
            if (index % 2 == 1)
            {
                _kept.Enqueue(blocks.Span[index]);
                blocks.Span[index] = _kept.Count > 100 && _kept.TryDequeue(out var old) ? old : new byte[BlockBytes];
            }

            blocks.Span[index].Span.Fill(0xEE);
        }

        Blocks(offsetBytes, offsetBytes + (blocks.Length * BlockBytes)).Fill(true);
    }

    public async ValueTask FlushAsync() => await Enter(new("flush"));

    public async ValueTask TrimAsync(long offsetBytes, long lengthBytes)
    {
        await Enter(new("trim", offsetBytes, lengthBytes));
        Bytes.AsSpan((int)offsetBytes, (int)lengthBytes).Clear();
        Blocks(offsetBytes + BlockBytes - 1, offsetBytes + lengthBytes).Clear();
    }

    public async ValueTask WriteZeroesAsync(long offsetBytes, long lengthBytes)
    {
        await Enter(new("zero", offsetBytes, lengthBytes));
        Bytes.AsSpan((int)offsetBytes, (int)lengthBytes).Clear();
    }

    /// <summary>Gives one range for each block and overshoots the end, which leaves the server to merge and clip.</summary>
    public async ValueTask<IReadOnlyList<VolumeRange>> GetAllocationAsync(long offsetBytes, long lengthBytes)
    {
        await Enter(new("status", offsetBytes, lengthBytes));
        var ranges = new List<VolumeRange>();
        for (var at = offsetBytes; ForcedAllocation is null && at < offsetBytes + lengthBytes; at += ranges[^1].LengthBytes)
        {
            ranges.Add(new VolumeRange(at, BlockBytes - (at % BlockBytes), _holdsData[at / BlockBytes]));
        }

        return ForcedAllocation ?? ranges;
    }

    private Span<bool> Blocks(long fromBytes, long toBytes) =>
        _holdsData.AsSpan((int)(fromBytes / BlockBytes)..(int)(Math.Max(fromBytes, toBytes) / BlockBytes));

    private Task Enter(Call call)
    {
        Calls.Enqueue(call);
        return Before(call);
    }
}
