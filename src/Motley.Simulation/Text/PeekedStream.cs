using Motley.Primitives;

namespace Motley.Simulation.Text;

/// <summary>Bytes whose start can be looked at before they are read, even in a pipe. A failure to read them names their file.</summary>
internal sealed class PeekedStream : Stream
{
    private const int HeadBytes = 512;

    private readonly Stream _source;
    private readonly string _path;
    private readonly long _mostBytes;
    private readonly byte[] _head = new byte[HeadBytes];
    private readonly int _headBytes;
    private long _givenBytes;

    public PeekedStream(Stream source, string path, long mostBytes)
    {
        (_source, _path, _mostBytes) = (source, path, mostBytes);
        while (_headBytes < HeadBytes && ReadSource(_head.AsSpan(_headBytes)) is > 0 and var count)
        {
            _headBytes += count;
        }
    }

    public ReadOnlySpan<byte> Head => _head.AsSpan(0, _headBytes);

    /// <summary>Whether a reader has asked for more and found the end.</summary>
    public bool IsDrained { get; private set; }

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => _givenBytes; set => throw new NotSupportedException(); }

    public override int Read(Span<byte> buffer)
    {
        var count = _givenBytes < _headBytes ? ReadHead(buffer) : ReadSource(buffer);
        _givenBytes += count;
        IsDrained |= count == 0 && !buffer.IsEmpty;
        return _givenBytes <= _mostBytes
            ? count
            : throw Complaint.About(_path, $"it is larger than the limit of {Sizes.Describe(_mostBytes)}. Is it the right file?");
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Flush() => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        _source.Dispose();
        base.Dispose(disposing);
    }

    private int ReadHead(Span<byte> buffer)
    {
        var count = Math.Min(buffer.Length, _headBytes - (int)_givenBytes);
        Head.Slice((int)_givenBytes, count).CopyTo(buffer);
        return count;
    }

    private int ReadSource(Span<byte> buffer)
    {
        try
        {
            return _source.Read(buffer);
        }
        catch (InvalidDataException)
        {
            throw Complaint.About(_path, "its gzip data is cut short or damaged. Copy or download it again.");
        }
        catch (Exception failure) when (failure is UnauthorizedAccessException or (IOException and not MotleyException))
        {
            throw Complaint.About(_path, $"it cannot be read ({failure.Message}). Try a copy of it.");
        }
    }
}
