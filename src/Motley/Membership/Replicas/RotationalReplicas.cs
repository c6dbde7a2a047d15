using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Format;
using Motley.Primitives;

namespace Motley.Membership.Replicas;

/// <summary>
/// Takes one disk's requests to the rotational copies of its slabs, so that the log, the checksum table and the job scheduler see each
/// block only once.
/// <code>
///                 real pools                                   classic mode
///   write         the primary; its replicas go to the backlog    the nearest copy, and the others later or at once
///   fail-fast read    the nearest copy that has landed             the same
///   other read    the primary                                  the nearest copy that has landed
/// </code>
/// So in a real pool the primary is as safe as any block, and a replica is only ever a guess that the checksum table has to confirm.
/// </summary>
internal sealed class RotationalReplicas
{
    private readonly Dictionary<long, ReplicaMap> _maps = [];
    private readonly PoolDisk _disk;
    private readonly Propagation _propagation;
    private readonly long _firstSlabBlock;
    private readonly long _slabBlocks;

    public RotationalReplicas(PoolDisk disk, PoolGeometry pool, DiskContext context)
    {
        (_disk, _propagation) = (disk, context.Schedule.Propagation);
        (_firstSlabBlock, _slabBlocks) = (disk.Geometry.SlabsOffsetBytes / Block.Bytes, pool.SlabBytes / Block.Bytes);
        Pending = new PropagationQueue(disk, context, map => MapAt(map.FirstBlock) == map);
    }

    public PropagationQueue Pending { get; }

    public void Add(int slab, ReplicaMap map) => _maps.Add(slab, map);

    public void Remove(int slab) => _maps.Remove(slab);

    /// <summary>How often the disk holds a block.</summary>
    public int CopiesAt(long offsetBytes) => PieceAt(offsetBytes / Block.Bytes, 1).Map?.Copies ?? 1;

    /// <summary>Where one request could read all of a range, with any primary first. Empty if it would take several.</summary>
    public long[] Choices(long offsetBytes, int blocks, Priority priority) =>
        PieceAt(offsetBytes / Block.Bytes, blocks) is var piece && piece.Blocks == blocks ? Choices(piece, priority) : [];

    public ValueTask<IoStatus> RunAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite)
    {
        var (first, blocks) = (offsetBytes / Block.Bytes, CountBlocks(buffers.Span));
        return PieceAt(first, blocks) is { Map: null } piece && piece.Blocks == blocks && !(isWrite && Pending.IsInFlight(first, blocks))
            ? _disk.Io.RunDirectlyAsync(offsetBytes, buffers, priority, isWrite)
            : RunInPiecesAsync(first, SplitIntoBlocks(buffers.Span, blocks), priority, isWrite);
    }

    /// <summary>Reads one copy of some blocks of a slab, whatever it holds. Those that cannot be read come back as zeros.</summary>
    public async Task ReadCopyAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> blocks, int copy, Priority priority)
    {
        var (first, map) = (offsetBytes / Block.Bytes, MapAt(offsetBytes / Block.Bytes));
        foreach (var (block, part) in Runs(map!, first, blocks, copy))
        {
            if (await _disk.Io.RunDirectlyAsync(block * Block.Bytes, part, priority, isWrite: false) != IoStatus.Ok)
            {
                Array.ForEach(part.ToArray(), bytes => bytes.Span.Clear());
            }
        }
    }

    /// <summary>Has a block's replicas written again. The caller has checked the bytes, and keeps the block from changing.</summary>
    public ValueTask RefreshAsync(long offsetBytes, Memory<byte> bytes) => PieceAt(offsetBytes / Block.Bytes, 1) is { Map: { } map } piece
        ? Pending.AddAsync(map, piece.First, new[] { bytes }, writtenCopy: 0)
        : default;

    private static int CountBlocks(ReadOnlySpan<Memory<byte>> buffers)
    {
        var blocks = 0;
        foreach (var buffer in buffers)
        {
            blocks += buffer.Length / Block.Bytes;
        }

        return blocks;
    }

    private static Memory<byte>[] SplitIntoBlocks(ReadOnlySpan<Memory<byte>> buffers, int count)
    {
        var (blocks, next) = (new Memory<byte>[count], 0);
        foreach (var buffer in buffers)
        {
            for (var done = 0; done < buffer.Length; done += Block.Bytes)
            {
                blocks[next++] = buffer.Slice(done, Block.Bytes);
            }
        }

        return blocks;
    }

    /// <summary>The requests that cover one copy of some blocks.</summary>
    private static IEnumerable<(long Block, ReadOnlyMemory<Memory<byte>> Part)> Runs(
        ReplicaMap map, long first, ReadOnlyMemory<Memory<byte>> blocks, int copy)
    {
        for (int done = 0, count; done < blocks.Length; done += count)
        {
            var (block, inRow) = map.Locate(first + done, copy);
            count = (int)Math.Min(inRow, blocks.Length - done);
            yield return (block, blocks.Slice(done, count));
        }
    }

    private ReplicaMap? MapAt(long block) =>
        block < _firstSlabBlock ? null : _maps.GetValueOrDefault((block - _firstSlabBlock) / _slabBlocks);

    /// <summary>The start of a range, as far as it has no replicas or its primaries lie in a row.</summary>
    private ReplicatedRange PieceAt(long first, int blocks)
    {
        var map = MapAt(first);
        if (map?.Offers(first) == true)
        {
            return new ReplicatedRange(map, first, (int)Math.Min(blocks, map.Locate(first, 0).InRow));
        }

        var end = first < _firstSlabBlock ? _firstSlabBlock
            : first < map?.FirstBlock ? map.FirstBlock
            : first + _slabBlocks - ((first - _firstSlabBlock) % _slabBlocks);
        return new ReplicatedRange(null, first, (int)Math.Min(blocks, end - first));
    }

    private long[] Choices(ReplicatedRange piece, Priority priority)
    {
        if (piece.Map is null || (_propagation == Propagation.PrimaryFirst && priority != Priority.FailFastRead))
        {
            return [(piece.Map?.Locate(piece.First, 0).Block ?? piece.First) * Block.Bytes];
        }

        Span<long> offsets = stackalloc long[piece.Map.Copies];
        var count = 0;
        for (var copy = 0; copy < offsets.Length; copy++)
        {
            var (block, inRow) = piece.Map.Locate(piece.First, copy);
            var isAlwaysCurrent = copy == 0 && _propagation != Propagation.NearestFirst;
            offsets[count] = block * Block.Bytes;
            count += isAlwaysCurrent || (inRow >= piece.Blocks && Pending.HasLanded(block, piece.Blocks)) ? 1 : 0;
        }

        return [.. offsets[..count]];
    }

    private async ValueTask<IoStatus> RunInPiecesAsync(long first, ReadOnlyMemory<Memory<byte>> blocks, Priority priority, bool isWrite)
    {
        List<Task<IoStatus>> requests = [];
        for (var done = 0; done < blocks.Length;)
        {
            var piece = PieceAt(first + done, blocks.Length - done);
            var part = blocks.Slice(done, piece.Blocks);
            requests.Add(!isWrite ? ReadAsync(piece, part, priority) : WriteAsync(piece, part, priority));
            done += piece.Blocks;
        }

        var worst = IoStatus.Ok;
        foreach (var request in requests)
        {
            worst = await request is not IoStatus.Ok and var status ? status : worst;
        }

        return worst;
    }

    private async Task<IoStatus> ReadAsync(ReplicatedRange piece, ReadOnlyMemory<Memory<byte>> blocks, Priority priority)
    {
        if (Choices(piece, priority) is { Length: > 0 } choices)
        {
            return (await new TiedRead([new(_disk, choices)]).ReadAsync(blocks, priority)).Status;
        }

        // Writes to the nearest copy have left no copy of the whole piece current.
        if (piece.Blocks == 1)
        {
            await Pending.DrainAsync();
            return await ReadAsync(piece, blocks, priority);
        }

        var half = piece.Blocks / 2;
        var status = await RunInPiecesAsync(piece.First, blocks[..half], priority, isWrite: false);
        return status == IoStatus.Ok ? await RunInPiecesAsync(piece.First + half, blocks[half..], priority, isWrite: false) : status;
    }

    private async Task<IoStatus> WriteAsync(ReplicatedRange piece, ReadOnlyMemory<Memory<byte>> blocks, Priority priority)
    {
        if (piece.Map is not { } map)
        {
            // The slab may have had replicas a moment ago.
            await Pending.WaitForFlightsAsync(piece.First, piece.Blocks);
            return await _disk.Io.RunDirectlyAsync(piece.First * Block.Bytes, blocks, priority, isWrite: true);
        }

        var runs = Enumerable.Range(0, _propagation == Propagation.PrimaryFirst ? 1 : map.Copies)
            .SelectMany(copy => Runs(map, piece.First, blocks, copy).Select(run => new ReplicaRun(copy, run.Block, run.Part)))
            .Where(run => _propagation == Propagation.Foreground || run.Blocks.Length == blocks.Length)
            .ToList();
        var (status, copy) = await WriteInOneTurnAsync(runs, priority);
        if (status == IoStatus.Ok && _propagation != Propagation.Foreground)
        {
            await Pending.AddAsync(map, piece.First, blocks, copy);
        }

        return status;
    }

    /// <summary>Writes the nearest run, and in the foreground each next nearest too. Returns the copy that it wrote last.</summary>
    private async ValueTask<(IoStatus Status, int Copy)> WriteInOneTurnAsync(List<ReplicaRun> runs, Priority priority)
    {
        await _disk.Queue.Enter(Offsets(), priority, isWrite: true);
        var startMs = _disk.Queue.NowMs;
        try
        {
            while (true)
            {
                var nearest = _disk.Queue.Nearest(Offsets(), isWrite: true);
                var (copy, first, blocks) = runs[nearest];
                runs.RemoveAt(nearest);
                var status = await Pending.LandAsync(first, blocks, priority);
                if (status != IoStatus.Ok || runs.Count == 0 || _propagation != Propagation.Foreground)
                {
                    return (status, copy);
                }
            }
        }
        finally
        {
            _disk.Queue.Leave(_disk.Queue.NowMs - startMs);
        }

        long[] Offsets() => [.. runs.Select(run => run.First * Block.Bytes)];
    }

    /// <summary>Blocks as the engine addresses them.</summary>
    private readonly record struct ReplicatedRange(ReplicaMap? Map, long First, int Blocks);

    /// <summary>Blocks as they lie on the disk.</summary>
    private readonly record struct ReplicaRun(int Copy, long First, ReadOnlyMemory<Memory<byte>> Blocks);
}
