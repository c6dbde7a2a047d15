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

    private readonly List<Piece> _pieces = [];
    private HashSet<int>? _failed;

    private enum Direction
    {
        Read,
        Write,
        Repair,
    }

    public int Count => _pieces.Count;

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

        CollectionsMarshal.AsSpan(_pieces).Sort();
        var buffers = new Memory<byte>[_pieces.Count];
        List<Task>? running = null;
        for (int first = 0, end; first < _pieces.Count; first = end)
        {
            var lengthBytes = 0;
            for (end = first; end < _pieces.Count && Continues(_pieces[first], lengthBytes, _pieces[end]); end++)
            {
                buffers[end] = _pieces[end].Buffer;
                lengthBytes += buffers[end].Length;
            }

            var request = RequestAsync(direction, first, buffers.AsMemory(first..end));
            if (!request.IsCompletedSuccessfully)
            {
                (running ??= []).Add(request);
            }
        }

        for (var index = 0; index < running?.Count; index++)
        {
            await running[index];
        }
    }

    private static bool Continues(in Piece first, int lengthBytes, in Piece next) =>
        next.Member == first.Member && next.OffsetBytes == first.OffsetBytes + lengthBytes && lengthBytes < LongestRequestBytes;

    private async Task RequestAsync(Direction direction, int first, ReadOnlyMemory<Memory<byte>> buffers)
    {
        var (member, offsetBytes, _, _) = _pieces[first];
        var status = await (direction switch
        {
            Direction.Read => member.ReadAsync(offsetBytes, buffers, priority),
            Direction.Write => member.WriteAsync(offsetBytes, buffers, priority),
            _ => member.TryWriteAsync(offsetBytes, buffers, priority),
        });
        if (status == IoStatus.Ok || direction != Direction.Read)
        {
            return;
        }

        // One bad sector must not cost its neighbours.
        if (status == IoStatus.Failed && buffers.Length > 1)
        {
            var half = buffers.Length / 2;
            await RequestAsync(direction, first, buffers[..half]);
            await RequestAsync(direction, first + half, buffers[half..]);
            return;
        }

        for (var index = first; index < first + buffers.Length; index++)
        {
            (_failed ??= []).Add(_pieces[index].Number);
        }
    }

    private readonly record struct Piece(Member Member, long OffsetBytes, Memory<byte> Buffer, int Number) : IComparable<Piece>
    {
        public int CompareTo(Piece other) =>
            Member != other.Member ? Member.Index.CompareTo(other.Member.Index) : OffsetBytes.CompareTo(other.OffsetBytes);
    }
}
