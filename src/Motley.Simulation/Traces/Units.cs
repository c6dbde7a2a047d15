using Motley.Primitives;
using Motley.Simulation.Text;

namespace Motley.Simulation.Traces;

/// <summary>The disks, devices or files that a trace addresses, numbered as they first appear, and how far into each it reaches.</summary>
internal sealed class Units(string path)
{
    private const long AlignmentBytes = Scale.MiB;

    private readonly Dictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> _numbers =
        new Dictionary<string, int>().GetAlternateLookup<ReadOnlySpan<char>>();

    private readonly List<long> _reachBytes = [];

    public int Count => _reachBytes.Count;

    /// <summary>Checks a range against the limits, and numbers its unit.</summary>
    public UnitRange Locate(long line, ReadOnlySpan<char> unit, long offsetBytes, long lengthBytes)
    {
        if (lengthBytes is 0 or > TraceLimits.LargestRequestBytes)
        {
            throw Complaint.About(
                path,
                line,
                $"the request's size is {lengthBytes:N0} bytes, but must be from 1 byte to "
                + $"{Sizes.Describe(TraceLimits.LargestRequestBytes)}. Check its unit, or split or remove the request.");
        }

        var number = _numbers.TryGetValue(unit, out var known) ? known : Add(line, unit);
        _reachBytes[number] = Math.Max(_reachBytes[number], offsetBytes + lengthBytes);
        return new UnitRange(number, offsetBytes, (int)lengthBytes);
    }

    /// <summary>Where each unit starts, if none is to overlap another in what has been read of them.</summary>
    public long[] LayEndToEnd()
    {
        var startBytes = new long[Count];
        for (var unit = 1; unit < Count; unit++)
        {
            var endBytes = startBytes[unit - 1] + _reachBytes[unit - 1];
            startBytes[unit] = endBytes <= TraceLimits.LargestOffsetBytes
                ? (endBytes + AlignmentBytes - 1) / AlignmentBytes * AlignmentBytes
                : throw Complaint.About(
                    path,
                    $"laid end to end, its disks pass the limit of {Sizes.Describe(TraceLimits.LargestOffsetBytes)}. Keep fewer of them.");
        }

        return startBytes;
    }

    private int Add(long line, ReadOnlySpan<char> unit)
    {
        if (Count == TraceLimits.MostUnits)
        {
            throw Complaint.About(path, line, $"the trace passes the limit of {TraceLimits.MostUnits:N0} disks or files. Keep fewer.");
        }

        _reachBytes.Add(0);
        return _numbers[unit] = Count - 1;
    }
}
