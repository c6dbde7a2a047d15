using System.Runtime.InteropServices;
using Motley.Disks;
using Motley.Format;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Membership;

/// <summary>
/// Many reads or many writes, done at once: sorted by disk and offset, with neighbours joined into one request.
/// A write that fails has taken its disk out of service, which is how the caller learns of it.
/// </summary>
internal sealed class Transfer(Priority priority = Priority.Commit)
{
    private const int LongestRequestBytes = 1 << 20;

    private readonly List<Piece> _pieces = new(2);
    private HashSet<int>? _failed;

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
    public Member? FullDisk { get; private set; }

    /// <summary>Some read was given up, which is no fault of its block.</summary>
    public bool WasAbandoned { get; private set; }

    public static async Task FlushAsync(IEnumerable<Member> members)
    {
        foreach (var flush in members.Select(member => member.FlushAsync().AsTask()).ToList())
        {
            await flush;
        }
    }

    /// <summary>Adds a piece, and returns its number. Pieces are numbered from 0.</summary>
    public int Add(Member member, long offsetBytes, Memory<byte> buffer)
    {
        Invariant.Holds(offsetBytes >= 0 && offsetBytes + buffer.Length <= member.SizeBytes, (offsetBytes, buffer.Length));
        _pieces.Add(new Piece(member, offsetBytes, buffer, _pieces.Count));
        return _pieces.Count - 1;
    }

    /// <summary>Adds a frame, and returns its seal.</summary>
    public ulong Add(Member member, long offsetBytes, Frame frame, ulong salt)
    {
        var first = frame.FirstBlock(salt);
        Add(member, offsetBytes, first);
        for (var done = 0; done < frame.Rest.Length; done += LongestRequestBytes)
        {
            var length = Math.Min(LongestRequestBytes, frame.Rest.Length - done);
            Add(member, offsetBytes + Block.Bytes + done, frame.Rest.Slice(done, length));
        }

        return Frame.SealOf(first.Span);
    }

    public bool WasRead(int piece) => _failed?.Contains(piece) != true;

    public ValueTask ReadAsync() => RunAsync(Direction.Read);

    public ValueTask WriteAsync() => RunAsync(Direction.Write);

    /// <summary>Writes what would be good to have, but is not worth waiting for if the host's file system is full.</summary>
    public ValueTask RepairAsync() => RunAsync(Direction.Repair);

    private async ValueTask RunAsync(Direction direction)
    {
        if (_pieces.Count == 0)
        {
            return;
        }

        var buffers = StartRequests(direction);
        for (var first = 0; first < _pieces.Count; first += _pieces[first].Joined)
        {
            var status = await _pieces[first].Request;
            if (status != IoStatus.Ok)
            {
                await CopeAsync(direction, status, first, buffers.AsMemory(first, _pieces[first].Joined));
            }
        }
    }

    /// <summary>Leaves each request with its first piece, and returns the pieces' buffers.</summary>
    private Memory<byte>[] StartRequests(Direction direction)
    {
        var pieces = CollectionsMarshal.AsSpan(_pieces);
        var buffers = new Memory<byte>[pieces.Length];
        pieces.Sort();
        for (int first = 0, end; first < pieces.Length; first = end)
        {
            var lengthBytes = 0;
            ref var piece = ref pieces[first];
            for (end = first; end < pieces.Length && Continues(piece, lengthBytes, pieces[end]); end++)
            {
                buffers[end] = pieces[end].Buffer;
                lengthBytes += buffers[end].Length;
            }

            piece.Joined = end - first;
#pragma warning disable CA2012 // It is awaited once, by the caller.
            piece.Request = direction == Direction.Read
                ? piece.Member.ReadAsync(piece.OffsetBytes, buffers.AsMemory(first..end), priority)
                : piece.Member.TryWriteAsync(piece.OffsetBytes, buffers.AsMemory(first..end), priority);
#pragma warning restore CA2012
        }

        return buffers;
    }

    private static bool Continues(in Piece first, int lengthBytes, in Piece next) =>
        next.Member == first.Member && next.OffsetBytes == first.OffsetBytes + lengthBytes && lengthBytes < LongestRequestBytes;

    private async Task CopeAsync(Direction direction, IoStatus status, int first, ReadOnlyMemory<Memory<byte>> buffers)
    {
        var member = _pieces[first].Member;
        if (direction == Direction.Write && status == IoStatus.NoSpace)
        {
            await member.WriteAsync(_pieces[first].OffsetBytes, buffers, priority);
        }
        else if (direction == Direction.Read && status == IoStatus.Failed && buffers.Length > 1)
        {
            // One bad sector must not cost its neighbours.
            await ReadAgainAsync(first, buffers[..(buffers.Length / 2)]);
            await ReadAgainAsync(first + (buffers.Length / 2), buffers[(buffers.Length / 2)..]);
        }
        else
        {
            FullDisk = status == IoStatus.NoSpace ? member : FullDisk;
            WasAbandoned |= status == IoStatus.Abandoned;
            (_failed ??= []).UnionWith(_pieces.GetRange(first, buffers.Length).Select(piece => piece.Number));
        }

        async Task ReadAgainAsync(int from, ReadOnlyMemory<Memory<byte>> part)
        {
            if (await member.ReadAsync(_pieces[from].OffsetBytes, part, priority) is not IoStatus.Ok and var again)
            {
                await CopeAsync(direction, again, from, part);
            }
        }
    }

    private record struct Piece(Member Member, long OffsetBytes, Memory<byte> Buffer, int Number) : IComparable<Piece>
    {
        /// <summary>How many pieces, from this one on, make up its <see cref="Request"/>.</summary>
        public int Joined { get; set; }

        public ValueTask<IoStatus> Request { get; set; }

        public readonly int CompareTo(Piece other) =>
            Member != other.Member ? Member.Index.CompareTo(other.Member.Index) : OffsetBytes.CompareTo(other.OffsetBytes);
    }
}
