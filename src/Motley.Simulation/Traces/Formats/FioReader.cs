using System.Text.RegularExpressions;
using Motley.Simulation.Text;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Traces.Formats;

/// <summary>fio's iolog, versions 2 and 3.</summary>
/// <remarks>
/// <code>
/// fio version 2 iolog              fio version 3 iolog
/// /dev/sdb open                    1053 /dev/sdb open
/// /dev/sdb wait 1070 0             1070 /dev/sdb read 8192 4096
/// /dev/sdb read 8192 4096
/// </code>
/// Times are in microseconds, and a wait counts from the last wait. A file's name may have spaces, so lines are read from the right.
/// </remarks>
internal sealed partial class FioReader(TraceLines lines, bool hasTimestamps) : TraceReader(lines)
{
    /// <summary>fio discards shorter waits when it replays.</summary>
    private const long ShortestWaitNs = 100 * Scale.Microsecond;

    private readonly Numbers _numbers = new(lines);
    private decimal _nowNs;

    public override string Format => hasTimestamps ? "fio iolog 3" : "fio iolog 2";

    public override bool HasTimes => hasTimestamps || _nowNs > 0;

    [GeneratedRegex(@"^\s*fio\s+version\s+(\S+)\s+iolog\b", RegexOptions.IgnoreCase)]
    private static partial Regex Heading { get; }

    /// <summary>A reader, if the current line is an iolog's first.</summary>
    public static FioReader? Recognize(TraceLines lines) => Heading.Match(lines.Current.ToString()).Groups[1].Value switch
    {
        "" => null,
        "2" => new FioReader(lines, hasTimestamps: false),
        "3" => new FioReader(lines, hasTimestamps: true),
        var other => throw lines.Complain($"this fio iolog has version {Complaint.Quote(other)}. Only versions 2 and 3 can be read."),
    };

    public override IEnumerable<Entry> Read()
    {
        while (Lines.MoveNext())
        {
            if (ReadLine() is { } entry)
            {
                yield return entry;
            }
        }
    }

    private static bool Is(ReadOnlySpan<char> word, string action) => word.Equals(action, StringComparison.OrdinalIgnoreCase);

    private Entry? ReadLine()
    {
        var words = new Words(Lines.Current);
        var time = hasTimestamps ? words.TakeFirst() : [];
        var action = words.TakeLast();
        ReadOnlySpan<char> offset = [], length = [];
        while (length.IsEmpty && action is [>= '0' and <= '9' or '-', ..])
        {
            length = offset;
            offset = action;
            action = words.TakeLast();
        }

        var file = words.Rest;
        var operation = Operations.Named(action);
        var isWait = !hasTimestamps && Is(action, "wait");
        if (file.IsEmpty || !(operation is not null || isWait || Is(action, "add") || Is(action, "open") || Is(action, "close")))
        {
            throw NotAnAction();
        }

        _nowNs = hasTimestamps ? _numbers.Read(time, "time") * Scale.Microsecond : _nowNs + (isWait ? WaitNs(offset) : 0);
        return operation switch
        {
            null => null,
            Operation.Flush => new Entry(Lines.Number, _nowNs, Operation.Flush, default),
            _ => new Entry(Lines.Number, _nowNs, operation.Value, Locate(file, offset, length)),
        };
    }

    private UnitRange Locate(ReadOnlySpan<char> file, ReadOnlySpan<char> offset, ReadOnlySpan<char> length) =>
        Units.Locate(Lines.Number, file, _numbers.Bytes(offset, Scale.Byte, "offset"), _numbers.Bytes(length, Scale.Byte, "size"));

    private decimal WaitNs(ReadOnlySpan<char> text) => (_numbers.Read(text, "wait") * Scale.Microsecond) switch
    {
        < 0 => throw Lines.Complain($"the wait {Complaint.Quote(text)} is negative. Correct or remove the line."),
        < ShortestWaitNs => 0,
        var waitNs => waitNs,
    };

    private MotleyException NotAnAction() => Lines.Complain(Heading.IsMatch(Lines.Current)
        ? "a second iolog starts here, since fio appends to a log that exists. Keep one of them."
        : $"{Complaint.Quote(Lines.Current)} is not a line of a {Format}, which is '{(hasTimestamps ? "TIME " : "")}FILE ACTION' and then "
            + $"any offset and length. The actions are add, open, close, {(hasTimestamps ? "" : "wait, ")}read, write, sync and trim.");
}
