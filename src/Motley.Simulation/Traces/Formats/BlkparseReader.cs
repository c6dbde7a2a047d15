using System.Text.RegularExpressions;
using Motley.Simulation.Text;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Traces.Formats;

/// <summary>The text that blkparse prints by default.</summary>
/// <remarks>
/// <code>
/// device cpu sequence seconds     pid  action flags sector + count
/// 8,0    1   2        0.000000184 2127 Q      RA    348060 + 8     [cat]
/// 8,0    1   6        0.000001676 2127 D      RA    348060 + 8     [cat]
/// 8,0    1   7        0.000056992 0    C      RA    348060 + 8     [0]
/// </code>
/// A request has a line for each stage that it passes, and a trace may have been filtered to any of them. To count each request once,
/// only one stage is replayed: the best that the start of the trace has.
/// </remarks>
internal sealed partial class BlkparseReader(TraceLines lines) : TraceReader(lines)
{
    private readonly Numbers _numbers = new(lines);

    /// <summary>What a driver has handed back, and so will be inserted and issued a second time.</summary>
    private readonly HashSet<TracedRequest> _requeued = [];

    /// <summary>What has been read, and not yet replayed or passed over.</summary>
    private readonly Queue<Event> _events = new();

    private TraceStage? _replayed;
    private string _device = "";

    /// <summary>Best first. Queued requests are what the client asked for, before the kernel merged or split them.</summary>
    private enum TraceStage
    {
        Queued,
        Issued,
        Completed,
        Inserted,
        AllocatedOrMerged,
        Remapped,
        Requeued,
        Other,
    }

    public override string Format => "blkparse";

    public override IEnumerable<string> Assumptions => _replayed == TraceStage.Completed
        ? ["The trace has no queue or issue events, so its requests are replayed at the times when they were completed."]
        : [];

    [GeneratedRegex(@"^\s*\d+,\d+\s+\d+\s+\d+\s+\d+\.\d+\s+\d+\s+[A-Za-z]{1,2}\s")]
    private static partial Regex EventStart { get; }

    [GeneratedRegex(
        """
        ^\s*( (CPU\s*\d+ | Total | Events | Throughput) \s* \( | Skips: | Input\ file\ | Trace\ started\ at
            | (PC\ )? Reads?\ [a-z.]+: | IO\ unplugs: | (Allocation | Dispatch | Completion)\ wait:
            | [^,]+\ \(\d+(,\ \.\.\.)?\)\s*$ )
        """,
        RegexOptions.IgnoreCase | RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture)]
    private static partial Regex Summary { get; }

    /// <summary>A reader, if the current line is an event.</summary>
    public static BlkparseReader? Recognize(TraceLines lines)
    {
        if (!EventStart.IsMatch(lines.Current))
        {
            return null;
        }

        lines.PutBack();
        return new BlkparseReader(lines);
    }

    public override IEnumerable<Entry> Read()
    {
        while (_events.Count < TraceLimits.Lookahead && Lines.MoveNext())
        {
            ReadLine();
        }

        _replayed = _events.Select(one => one.Stage).Append(TraceStage.Remapped).Min();
        while (_events.Count > 0 || Lines.MoveNext())
        {
            if (!_events.TryDequeue(out var next))
            {
                ReadLine();
            }
            else if (IsReplayed(next))
            {
                var (operation, device, offsetBytes, lengthBytes) = next.Access;
                var range = operation == Operation.Flush ? default : Units.Locate(next.Line, device, offsetBytes, lengthBytes);
                yield return new Entry(next.Line, next.TimeNs, operation, range);
            }
        }
    }

    private bool IsReplayed(Event next)
    {
        if (next.Stage == TraceStage.Requeued && _replayed is TraceStage.Issued or TraceStage.Inserted
            && _requeued.Count < TraceLimits.Lookahead)
        {
            _requeued.Add(next.Access);
        }

        return next.Stage == _replayed && !_requeued.Remove(next.Access);
    }

    private void ReadLine()
    {
        if (EventStart.IsMatch(Lines.Current))
        {
            ReadEvent();
        }
        else if (!Summary.IsMatch(Lines.Current))
        {
            throw NotAnEvent();
        }
    }

    private void ReadEvent()
    {
        var words = new Words(Lines.Current);
        var device = words.TakeFirst();
        words.TakeFirst();
        words.TakeFirst();
        var time = words.TakeFirst();
        words.TakeFirst();
        var stage = StageOf(words.TakeFirst());
        if (stage == TraceStage.Other || (_replayed is not null && stage != _replayed && stage != TraceStage.Requeued))
        {
            return;
        }

        var timeNs = _numbers.Read(time, "time") * Scale.Second;
        _device = device.SequenceEqual(_device) ? _device : device.ToString();
        var (flushesFirst, operation) = ReadFlags(words.TakeFirst());
        if (flushesFirst)
        {
            _events.Enqueue(new Event(Lines.Number, timeNs, stage, new TracedRequest(Operation.Flush, _device, 0, 0)));
        }

        if (operation is not null && ReadRange(words) is (var offsetBytes, > 0 and var lengthBytes))
        {
            _events.Enqueue(new Event(Lines.Number, timeNs, stage, new TracedRequest(operation.Value, _device, offsetBytes, lengthBytes)));
        }
    }

    private TraceStage StageOf(ReadOnlySpan<char> action) => char.ToUpperInvariant(action[0]) switch
    {
        _ when action is "m" => TraceStage.Other,
        'Q' => TraceStage.Queued,
        'D' => TraceStage.Issued,
        'C' => TraceStage.Completed,
        'I' => TraceStage.Inserted,
        'G' or 'M' or 'F' => TraceStage.AllocatedOrMerged,
        'A' => TraceStage.Remapped,
        'R' => TraceStage.Requeued,
        'B' or 'P' or 'S' or 'T' or 'U' or 'X' or 'Z' => TraceStage.Other,
        _ => throw NotAnEvent(),
    };

    /// <summary>An F before the operation's letter is a flush. The letters after it are hints, of which F is forced unit access.</summary>
    private (bool FlushesFirst, Operation? Operation) ReadFlags(ReadOnlySpan<char> flags)
    {
        var flushesFirst = flags is ['F' or 'f', ..];
        return (flushesFirst, flags[(flushesFirst ? 1 : 0)..] switch
        {
            ['R' or 'r', ..] => Operation.Read,
            ['W' or 'w', ..] => Operation.Write,
            ['D' or 'd', ..] => Operation.Trim,
            ['N' or 'n', ..] => null,
            _ => throw NotAnEvent(),
        });
    }

    /// <summary>Empty for an event that moves no sectors, such as a bare flush or a SCSI command.</summary>
    private (long OffsetBytes, long LengthBytes) ReadRange(Words words)
    {
        var goesStraightToItsEnd = words.Rest.IndexOfAny('+', '[') is >= 0 and var index && words.Rest[index] == '[';
        var sector = words.TakeFirst();
        if (words.TakeFirst() is "+")
        {
            return (_numbers.Bytes(sector, Scale.Sector, "sector"), _numbers.Bytes(words.TakeFirst(), Scale.Sector, "count of sectors"));
        }

        return goesStraightToItsEnd ? default : throw NotAnEvent();
    }

    private MotleyException NotAnEvent() => Lines.Complain(
        $"{Complaint.Quote(Lines.Current.Trim())} is neither an event nor a summary of blkparse's default output. Correct or remove it.");

    private readonly record struct TracedRequest(Operation Operation, string Device, long OffsetBytes, long LengthBytes);

    private readonly record struct Event(long Line, decimal TimeNs, TraceStage Stage, TracedRequest Access);
}
