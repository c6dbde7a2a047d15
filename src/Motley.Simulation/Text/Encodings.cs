using System.Text;

namespace Motley.Simulation.Text;

/// <summary>Tells a text's encoding from its first bytes.</summary>
internal static class Encodings
{
    private static readonly Encoding Utf32BigEndian = new UTF32Encoding(bigEndian: true, byteOrderMark: true);

    /// <summary>Bytes that are not UTF-8 may first come a million lines down, so each is taken as Windows-1252 when it comes.</summary>
    private static readonly Encoding Utf8OrWindows1252 =
        Encoding.GetEncoding("utf-8", EncoderFallback.ReplacementFallback, new Windows1252Fallback());

    public static Encoding Detect(ReadOnlySpan<byte> head) => head switch
    {
        [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
        [0, 0, 0xFE, 0xFF, ..] => Utf32BigEndian,
        [0xFF, 0xFE, ..] => Encoding.Unicode,
        [0xFE, 0xFF, ..] => Encoding.BigEndianUnicode,

        // Without a mark, the wide encodings show by where their ASCII characters have zeros.
        _ => (ZerosAt(head, 0), ZerosAt(head, 1), ZerosAt(head, 2), ZerosAt(head, 3)) switch
        {
            (false, _, true, true) => Encoding.UTF32,
            (true, true, _, false) => Utf32BigEndian,
            (false, true, false, _) or (false, _, false, true) => Encoding.Unicode,
            (true, false, _, false) or (_, false, true, false) => Encoding.BigEndianUnicode,
            _ => Utf8OrWindows1252,
        },
    };

    /// <summary>Whether this byte of every four is zero in more than a quarter of them.</summary>
    private static bool ZerosAt(ReadOnlySpan<byte> head, int phase)
    {
        var zeros = 0;
        for (var index = phase; index < head.Length; index += 4)
        {
            zeros += head[index] == 0 ? 1 : 0;
        }

        return zeros > head.Length / 16;
    }

    private sealed class Windows1252Fallback : DecoderFallback
    {
        /// <summary>The longest start of a UTF-8 sequence that can prove invalid.</summary>
        public override int MaxCharCount => 3;

        public override DecoderFallbackBuffer CreateFallbackBuffer() => new Windows1252Buffer();
    }

    private sealed class Windows1252Buffer : DecoderFallbackBuffer
    {
        private static readonly Encoding Windows1252 = CodePagesEncodingProvider.Instance.GetEncoding(1252)!;

        private string _text = "";
        private int _given;

        public override int Remaining => _text.Length - _given;

        public override bool Fallback(byte[] bytesUnknown, int index)
        {
            (_text, _given) = (Windows1252.GetString(bytesUnknown), 0);
            return true;
        }

        public override char GetNextChar() => Remaining > 0 ? _text[_given++] : '\0';

        public override bool MovePrevious()
        {
            var canMove = _given > 0;
            _given -= canMove ? 1 : 0;
            return canMove;
        }
    }
}
