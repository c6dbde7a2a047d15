using Motley.Simulation.Text;
using Motley.Simulation.Traces.Formats;

namespace Motley.Simulation.Traces;

/// <summary>One reading of a trace from its start, in order of time. It always holds the lookahead, or else all that is left.</summary>
internal sealed class TracePass : IDisposable
{
    private readonly TraceLines _lines;
    private readonly IEnumerator<Entry> _entries;
    private readonly ReorderBuffer _timeline;

    public TracePass(string path)
    {
        _lines = new TraceLines(path);
        _timeline = new ReorderBuffer(path);
        try
        {
            Reader = new Detector(_lines).Detect();
            _entries = Reader.Read().GetEnumerator();
            ReadAhead();
            if (IsOver)
            {
                throw Complaint.About(path, $"this {Reader.Format} trace holds no requests. Check how it was recorded.");
            }
        }
        catch
        {
            _lines.Dispose();
            throw;
        }
    }

    public TraceReader Reader { get; }

    public bool CanReadAgain => _lines.CanReadAgain;

    public bool HasReadAll { get; private set; }

    public bool IsOver => _timeline.Count == 0;

    public (double AtMs, Entry Entry) Take()
    {
        var next = _timeline.Take();
        ReadAhead();
        return next;
    }

    public void Dispose()
    {
        _entries.Dispose();
        _lines.Dispose();
    }

    private void ReadAhead()
    {
        while (!HasReadAll && _timeline.Count <= TraceLimits.Lookahead)
        {
            HasReadAll = !_entries.MoveNext();
            if (!HasReadAll)
            {
                _timeline.Add(_entries.Current);
            }
        }
    }
}
