using System.Globalization;
using System.Text.RegularExpressions;
using Motley.Primitives;
using Motley.Simulation.Text;

namespace Motley.Simulation.Traces;

/// <summary>Reads one file's numbers exactly, and refuses those that could mean two things.</summary>
/// <param name="lines">The file, for messages.</param>
/// <param name="expectDecimalComma">Whether something, such as semicolons, makes 1,234 a fraction and 1.234 doubtful.</param>
internal sealed partial class Numbers(TraceLines lines, bool expectDecimalComma = false)
{
    /// <summary>Times any scale, this still fits a decimal.</summary>
    private const decimal Largest = 1e19m;

    /// <summary>From here up, spreadsheets save a number with an exponent and only its first few digits.</summary>
    private const decimal SmallestRounded = 1e11m;

    private static readonly NumberFormatInfo CommaFormat = new() { NumberDecimalSeparator = ",", NumberGroupSeparator = "." };

    private char? _decimalMark;

    [GeneratedRegex(@"^[1-9][0-9]{0,2}[.,][0-9]{3}$")]
    private static partial Regex FractionOrThousands { get; }

    [GeneratedRegex(@"^[0-9]{1,3}([.,'\s][0-9]{3})+([.,][0-9]+)?$")]
    private static partial Regex Grouped { get; }

    public static bool IsNumber(ReadOnlySpan<char> text) => TryParse(text, out _);

    public static bool IsDigits(ReadOnlySpan<char> text) => !text.IsEmpty && !text.ContainsAnyExceptInRange('0', '9');

    /// <summary>An offset or a size, given in units of so many bytes.</summary>
    public long Bytes(ReadOnlySpan<char> text, long scale, string what)
    {
        if (TryParseDigits(text, out var count) && count <= TraceLimits.LargestOffsetBytes / scale)
        {
            return count * scale;
        }

        if (scale <= Scale.Sector && FractionOrThousands.IsMatch(text))
        {
            throw Ambiguous(text, what);
        }

        var number = Read(text, what);
        return (number * scale) switch
        {
            < 0 => throw Refuse(text, what, "is negative. Correct or remove the line."),
            > TraceLimits.LargestOffsetBytes =>
                throw Refuse(text, what, $"is past the limit of {Sizes.Describe(TraceLimits.LargestOffsetBytes)}. Check its unit."),
            var bytes when decimal.IsInteger(scale == Scale.Sector ? number : bytes) => (long)bytes,
            _ => throw Refuse(text, what, "is not a whole number of bytes or sectors. Check its unit."),
        };
    }

    public decimal Read(ReadOnlySpan<char> text, string what)
    {
        if (TryParseDigits(text, out var whole))
        {
            return whole;
        }

        if (!TryParse(text, out var number))
        {
            throw text.IsEmpty ? lines.Complain($"the {what} is missing. Correct or remove the line.")
                : Grouped.IsMatch(text) ? Refuse(text, what, "has separators between its thousands. Save it without them.")
                : Refuse(text, what, "is not a number. Correct or remove the line.");
        }

        CheckDecimalMark(text, what);
        return Math.Abs(number) switch
        {
            >= Largest => throw Refuse(text, what, "is too large. Correct or remove the line."),
            >= SmallestRounded when HasLostDigits(text, number) =>
                throw Refuse(text, what, "has lost its last digits, as happens in a spreadsheet. Use the original file."),
            _ => number,
        };
    }

    private static bool TryParseDigits(ReadOnlySpan<char> text, out long number) =>
        long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out number);

    private static bool TryParse(ReadOnlySpan<char> text, out decimal number)
    {
        if (text is ['0', 'x' or 'X', .. var hex])
        {
            var isHex = ulong.TryParse(hex, NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out var whole);
            number = whole;
            return isHex;
        }

        return decimal.TryParse(text, NumberStyles.Float, text.Contains(',') ? CommaFormat : NumberFormatInfo.InvariantInfo, out number);
    }

    private static bool HasLostDigits(ReadOnlySpan<char> text, decimal number) =>
        !text.ContainsAny('x', 'X') && text.IndexOfAny('e', 'E') is > 0 and var mantissaChars
        && mantissaChars <= Math.Log10((double)Math.Abs(number)) + 1;

    /// <summary>In a file that has both marks, one of them separates thousands.</summary>
    private void CheckDecimalMark(ReadOnlySpan<char> text, string what)
    {
        var index = text.IndexOfAny('.', ',');
        if (index < 0 || text[index] == _decimalMark)
        {
            return;
        }

        if (_decimalMark is not null)
        {
            throw Refuse(text, what, $"has '{text[index]}' where earlier numbers have '{_decimalMark}'. Use one decimal mark throughout.");
        }

        if (text[index] != (expectDecimalComma ? ',' : '.') && FractionOrThousands.IsMatch(text))
        {
            throw Ambiguous(text, what);
        }

        _decimalMark = text[index];
    }

    private MotleyException Ambiguous(ReadOnlySpan<char> text, string what) =>
        Refuse(text, what, "could be a fraction or thousands. Save thousands without separators, or add a 0 to the end of a fraction.");

    private MotleyException Refuse(ReadOnlySpan<char> text, string what, string cause) =>
        lines.Complain($"the {what} {Complaint.Quote(text)} {cause}");
}
