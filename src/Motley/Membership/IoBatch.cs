using System.Runtime.CompilerServices;
using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Format;
using Motley.Primitives;

namespace Motley.Membership;

/// <summary>
/// Many reads or many writes, done at once: sorted by disk and offset, with neighbours joined into one request.
/// A write that fails has taken its disk out of service, which is how the caller learns of it.
/// One that is cleared and used again allocates nothing.
/// </summary>
internal sealed class IoBatch(Priority priority = Priority.Commit)
{
    private const int LongestRequestBytes = 1 << 20;

    private readonly List<Segment> _pieces = new(2);
    private readonly List<JoinedRequest> _requests = new(2);
    private HashSet<int>? _failed;

    // The pieces in the order of the disks.
    private ulong[] _positions = [];
    private int[] _numbers = [];
    private Memory<byte>[] _buffers = [];

    private enum Direction
    {
        Read,
        Write,
        Repair,
    }

    public int Count => _pieces.Count;

    /// <summary>Whether every read, or every repair, was made.</summary>
    public bool IsWhole => _failed is null;

    /// <summary>A disk whose host had no room for a repair.</summary>
    public PoolDisk? FullDisk { get; private set; }

    /// <summary>Some read was given up, which is no fault of its block.</summary>
    public bool WasAbandoned { get; private set; }

    /// <summary>Flushes those that are in service, all at once.</summary>
    public static ValueTask FlushAsync(IReadOnlyList<PoolDisk> disks) => FlushAsync(disks, 0, disks.Count);

    /// <summary>Adds a piece, and returns its number. Pieces are numbered from 0.</summary>
    public int Add(PoolDisk disk, long offsetBytes, Memory<byte> buffer)
    {
        Invariant.Holds(offsetBytes >= 0 && offsetBytes + buffer.Length <= disk.SizeBytes, (offsetBytes, buffer.Length));
        _pieces.Add(new Segment(disk, offsetBytes, buffer));
        return _pieces.Count - 1;
    }

    /// <summary>Adds a frame, whose first block it makes in the one given, and returns its seal.</summary>
    public ulong Add(PoolDisk disk, long offsetBytes, Frame frame, ulong salt, byte[] block)
    {
        var first = frame.FirstBlock(salt, block);
        Add(disk, offsetBytes, first);
        for (var done = 0; done < frame.Rest.Length; done += LongestRequestBytes)
        {
            var length = Math.Min(LongestRequestBytes, frame.Rest.Length - done);
            Add(disk, offsetBytes + Block.Bytes + done, frame.Rest.Slice(done, length));
        }

        return Frame.SealOf(first.Span);
    }

    /// <summary>Makes it as new. It must not be under way.</summary>
    public void Clear()
    {
        Array.Clear(_buffers, 0, Math.Min(_buffers.Length, _pieces.Count));
        _pieces.Clear();
        _requests.Clear();
        (_failed, FullDisk, WasAbandoned) = (null, null, false);
    }

    public bool WasRead(int piece) => _failed?.Contains(piece) != true;

    public ValueTask ReadAsync() => RunAsync(Direction.Read);

    public ValueTask WriteAsync() => RunAsync(Direction.Write);

    /// <summary>Writes what would be good to have, but is not worth waiting for if the host's file system is full.</summary>
    public ValueTask RepairAsync() => RunAsync(Direction.Repair);

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private static async ValueTask FlushAsync(IReadOnlyList<PoolDisk> disks, int first, int count)
    {
        if (count == 1)
        {
            await disks[first].FlushAsync();
        }
        else if (count > 1)
        {
            var half = FlushAsync(disks, first, count / 2);
            await FlushAsync(disks, first + (count / 2), count - (count / 2));
            await half;
        }
    }

    private static bool Continues(in Segment first, int lengthBytes, in Segment next) =>
        next.Disk == first.Disk && next.OffsetBytes == first.OffsetBytes + lengthBytes && lengthBytes < LongestRequestBytes;

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask RunAsync(Direction direction)
    {
        Sort();
        StartRequests(direction);
        for (var index = 0; index < _requests.Count; index++)
        {
            var (first, count, outcome) = _requests[index];
            if (await outcome is not IoStatus.Ok and var status)
            {
                await CopeAsync(direction, status, first, count);
            }
        }
    }

    private void Sort()
    {
        if (_numbers.Length < _pieces.Count)
        {
            (_positions, _numbers, _buffers) = (new ulong[_pieces.Capacity], new int[_pieces.Capacity], new Memory<byte>[_pieces.Capacity]);
        }

        for (var number = 0; number < _pieces.Count; number++)
        {
            (_positions[number], _numbers[number]) = (_pieces[number].Position, number);
        }

        Array.Sort(_positions, _numbers, 0, _pieces.Count);
    }

    private void StartRequests(Direction direction)
    {
        _requests.Clear();
        for (int first = 0, end; first < _pieces.Count; first = end)
        {
            var (piece, lengthBytes) = (PieceAt(first), 0);
            for (end = first; end < _pieces.Count && PieceAt(end) is var next && Continues(piece, lengthBytes, next); end++)
            {
                _buffers[end] = next.Buffer;
                lengthBytes += next.Buffer.Length;
            }

#pragma warning disable CA2012 // It is awaited once, by the caller.
            _requests.Add(new JoinedRequest(first, end - first, direction == Direction.Read
                ? piece.Disk.Io.ReadAsync(piece.OffsetBytes, _buffers.AsMemory(first..end), priority)
                : piece.Disk.Io.TryWriteAsync(piece.OffsetBytes, _buffers.AsMemory(first..end), priority)));
#pragma warning restore CA2012
        }
    }

    private Segment PieceAt(int rank) => _pieces[_numbers[rank]];

    private async Task CopeAsync(Direction direction, IoStatus status, int first, int count)
    {
        var disk = PieceAt(first).Disk;
        if (direction == Direction.Write && status == IoStatus.NoSpace)
        {
            await disk.Io.WriteAsync(PieceAt(first).OffsetBytes, _buffers.AsMemory(first, count), priority);
        }
        else if (direction == Direction.Read && status == IoStatus.Failed && count > 1 && !disk.ReadErrors.IsFailing)
        {
            // One bad sector must not cost its neighbours.
            await ReadAgainAsync(first, count / 2);
            await ReadAgainAsync(first + (count / 2), count - (count / 2));
        }
        else
        {
            FullDisk = status == IoStatus.NoSpace ? disk : FullDisk;
            WasAbandoned |= status == IoStatus.Abandoned;
            (_failed ??= []).UnionWith(_numbers[first..(first + count)]);
        }

        async Task ReadAgainAsync(int from, int part)
        {
            if (await disk.Io.ReadAsync(
                PieceAt(from).OffsetBytes, _buffers.AsMemory(from, part), priority) is not IoStatus.Ok and var again)
            {
                await CopeAsync(direction, again, from, part);
            }
        }
    }

    private readonly record struct Segment(PoolDisk Disk, long OffsetBytes, Memory<byte> Buffer)
    {
        public ulong Position => ((ulong)Disk.Index << 48) + ((ulong)OffsetBytes / Block.Bytes);
    }

    /// <summary>Neighbouring pieces, by their ranks in the order of the disks.</summary>
    private readonly record struct JoinedRequest(int First, int Count, ValueTask<IoStatus> Outcome);
}
