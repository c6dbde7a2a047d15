using System.Globalization;
using Motley.Simulation.Text;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Traces.Formats;

/// <summary>A trace with one request in each row: SPC, MSR Cambridge, or CSV under a header.</summary>
internal sealed class TableReader(TraceLines lines, char separator, Columns columns) : TraceReader(lines)
{
    /// <summary>As seconds since 1970 this is centuries away, so a larger time is in some other unit.</summary>
    private const decimal MostUnnamedSeconds = 1e10m;

    private readonly TableRow _row = new(separator);
    private readonly Numbers _numbers = new(lines, expectDecimalComma: separator == ';');
    private readonly char[] _unit = new char[TraceLimits.LongestLineChars + columns.Unit.Length];
    private readonly bool _isSpc = columns.Format == Columns.Spc.Format;
    private bool _assumedSeconds;
    private TimeSpan? _lastTimeOfDay;
    private int _midnights;

    public override string Format => columns.Format;

    public override bool HasTimes => columns.Time is not null;

    public override IEnumerable<string> Assumptions
    {
        get
        {
            if (_assumedSeconds)
            {
                yield return "The time column names no unit, so it is read as seconds. For another, name it time_ms, time_us or time_ns.";
            }

            if (!HasTimes && columns.Ignored is [var first, ..])
            {
                yield return $"No column is known to be the time. If one is, such as {Complaint.Quote(first)}, name it time_s or time_ms.";
            }

            if (SizeMayBeSectors)
            {
                yield return "The size column names no unit, so it is read as bytes. For sectors, name it size_sectors.";
            }
        }
    }

    private bool SizeMayBeSectors => columns is { Size.Scale: null, Offset.Scale: Scale.Sector };

    public override IEnumerable<Entry> Read()
    {
        while (Lines.MoveNext())
        {
            SplitRow();
            var operation = Operations.Named(_row[columns.Operation]) ?? throw NotAnOperation();
            var timeNs = columns.Time is { } time ? ReadTimeNs(time) : 0;
            yield return new Entry(Lines.Number, timeNs, operation, operation == Operation.Flush ? default : ReadRange());
        }
    }

    private void SplitRow()
    {
        var firstLine = Lines.Number;
        _row.Split(Lines.Current);
        while (_row.IsOpen)
        {
            if (!Lines.MoveToAnyLine() || !_row.TryExtend($" {Lines.Current}"))
            {
                throw Complaint.About(Lines.Path, firstLine, "a quote opens here and is not closed. Close or remove it.");
            }
        }

        if (_row.Count > columns.Count)
        {
            throw Lines.Complain(
                $"the row has {_row.Count} fields, but there are {columns.Count} columns. Quote any field that holds the separator.");
        }
    }

    private decimal ReadTimeNs(Column column)
    {
        var text = _row[column.Index];
        if (text.Contains(':'))
        {
            return ReadClock(text).Ticks * (decimal)Scale.Tick;
        }

        // SPC allows further fields, so nothing else would notice.
        if (_isSpc && separator == ',' && Numbers.IsDigits(text) && Numbers.IsDigits(_row[Columns.Spc.Time!.Value.Index + 1]))
        {
            throw Lines.Complain("the time seems to have a decimal comma, between commas. Write it with a decimal point.");
        }

        var time = _numbers.Read(text, "time");
        _assumedSeconds |= column.Scale is null;
        return column.Scale switch
        {
            null when time >= MostUnnamedSeconds => throw Lines.Complain(
                $"the time {Complaint.Quote(text)} is too large for seconds. Name its column time_ms, time_us, time_100ns or time_ns."),
            Scale.Tick when !decimal.IsInteger(time) => throw Lines.Complain(
                $"the time {Complaint.Quote(text)} is not in whole ticks of 100 ns. Give the file a header that names its unit."),
            var scale => time * (scale ?? Scale.Second),
        };
    }

    /// <summary>A time of day or, year first, a date and time. With the day or the month first, a date could be read two ways.</summary>
    private TimeSpan ReadClock(ReadOnlySpan<char> text) => text switch
    {
        [_, _, _, _, '-' or '/', ..] when Numbers.IsDigits(text[..4])
            && DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var moment) =>
            new TimeSpan(moment.UtcTicks),
        _ when text.Count(':') == 2 && TimeOnly.TryParse(text, CultureInfo.InvariantCulture, out var time) => CountDays(time.ToTimeSpan()),
        _ => throw Lines.Complain($"the time {Complaint.Quote(text)} is not understood. Write a number, or 2026-01-31 23:59:59.123."),
    };

    /// <summary>A time of day that falls by nearly a day has passed midnight. The next may step back over it, as over any time.</summary>
    private TimeSpan CountDays(TimeSpan timeOfDay)
    {
        var step = timeOfDay - (_lastTimeOfDay ?? timeOfDay);
        _lastTimeOfDay = timeOfDay;
        _midnights += step.TotalHours <= -23 ? 1
            : step.TotalSeconds >= TimeSpan.SecondsPerDay - TraceLimits.LongestStepBackSeconds ? -1
            : 0;
        return timeOfDay + TimeSpan.FromDays(_midnights);
    }

    private UnitRange ReadRange()
    {
        var offsetBytes = _numbers.Bytes(_row[columns.Offset.Index], columns.Offset.Scale ?? Scale.Byte, "offset");
        var lengthBytes = _numbers.Bytes(_row[columns.Size.Index], columns.Size.Scale ?? Scale.Byte, "size");
        if (SizeMayBeSectors && lengthBytes % Scale.Sector != 0)
        {
            throw Lines.Complain($"the size {lengthBytes} could be bytes or sectors. Name its column size_bytes or size_sectors.");
        }

        // SPC allows a request of no bytes and leaves its effect to the system. The least that a disk can do is one sector.
        return Units.Locate(Lines.Number, ReadUnit(), offsetBytes, _isSpc && lengthBytes == 0 ? Scale.Sector : lengthBytes);
    }

    private ReadOnlySpan<char> ReadUnit()
    {
        var length = 0;
        foreach (var index in columns.Unit)
        {
            var field = _row[index];
            if (_isSpc && !Numbers.IsNumber(field))
            {
                throw Lines.Complain($"the unit {Complaint.Quote(field)} is not a number. Correct or remove the line.");
            }

            length += field.ToLowerInvariant(_unit.AsSpan(length));
            _unit[length++] = '\n';
        }

        return _unit.AsSpan(0, length);
    }

    private MotleyException NotAnOperation() => Lines.Complain(_row[columns.Operation] is { IsEmpty: false } name
        ? $"the operation {Complaint.Quote(name)} is not known. Write read, write, flush or trim, or R, W, F or T."
        : $"{Complaint.Quote(Lines.Current)} has no operation in field {columns.Operation + 1}. Correct or remove the line.");
}
