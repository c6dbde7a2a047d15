using System.Buffers;

namespace Motley.Simulation.Text;

/// <summary>The numbered lines of a text file, in constant memory. A line ends with LF, CRLF, CR or the end of the file.</summary>
/// <param name="path">The file, for messages.</param>
/// <param name="text">Its text.</param>
/// <param name="stored">Its bytes as they are stored, beneath any gzip.</param>
/// <param name="longestLineChars">A longer line is refused without reading the rest of it.</param>
internal sealed class LineReader(string path, TextReader text, PeekedStream stored, int longestLineChars) : IDisposable
{
    private const int BlockChars = 32 * 1024;
    private const char ByteOrderMark = '\uFEFF';
    private const char DosEndOfFile = '\u001A';

    /// <summary>The line ends, and what no text holds.</summary>
    private static readonly SearchValues<char> Controls =
        SearchValues.Create([.. Enumerable.Range(0, ' ').Select(code => (char)code).Except("\t\f")]);

    private char[] _buffer = new char[2 * BlockChars];
    private Range _line;
    private int _unreadStart;
    private int _unreadEnd;
    private bool _afterCarriageReturn;

    /// <summary>False for a pipe, whose content is gone once it has been read.</summary>
    public required bool CanReadAgain { get; init; }

    /// <summary>The number of the current line, from 1.</summary>
    public long Number { get; private set; }

    /// <summary>The line, without its end or the mark that each of several joined files may start with. It lasts until the next.</summary>
    public ReadOnlySpan<char> Current => _buffer.AsSpan(_line).TrimStart(ByteOrderMark);

    private ReadOnlySpan<char> Unread => _buffer.AsSpan(_unreadStart.._unreadEnd);

    public bool MoveNext()
    {
        if (_afterCarriageReturn && HasMore() && Unread[0] == '\n')
        {
            _unreadStart++;
        }

        _afterCarriageReturn = false;
        if (!HasMore())
        {
            return false;
        }

        Number++;
        var length = MeasureLine();
        _line = _unreadStart..(_unreadStart + length);
        _unreadStart += length;
        if (!Unread.IsEmpty)
        {
            PassLineEnd();
        }

        return true;
    }

    /// <summary>An error at the current line.</summary>
    public MotleyException Complain(string cause) => Complaint.About(path, Number, cause);

    public void Dispose() => text.Dispose();

    private bool HasMore() => !Unread.IsEmpty || Fill();

    private int MeasureLine()
    {
        int end;
        while ((end = Unread.IndexOfAny(Controls)) < 0 && Unread.Length <= longestLineChars && Fill())
        {
        }

        var length = end < 0 ? Unread.Length : end;
        return length <= longestLineChars
            ? length
            : throw Complain($"the line is longer than the limit of {longestLineChars:N0} characters. Is it the right file?");
    }

    private void PassLineEnd()
    {
        var end = _buffer[_unreadStart++];
        _afterCarriageReturn = end == '\r';
        if (end is not ('\n' or '\r' or DosEndOfFile))
        {
            throw Complain($"this is binary data, not text (it has the byte 0x{(int)end:X2}). Is it the right file, and undamaged?");
        }
    }

    /// <summary>Reads on behind what is unread. False at the end of the file.</summary>
    private bool Fill()
    {
        var unread = Unread;
        if (unread.Length + BlockChars > _buffer.Length)
        {
            _buffer = new char[2 * _buffer.Length];
        }

        unread.CopyTo(_buffer);
        var count = text.Read(_buffer.AsSpan(unread.Length));
        (_unreadStart, _unreadEnd) = (0, unread.Length + count);

        // Gzip stops without a word at anything that is not another member.
        return count > 0 || stored.IsDrained
            ? count > 0
            : throw Complaint.About(path, "its gzip data is followed by something else. Unpack it with gunzip, and check the result.");
    }
}
