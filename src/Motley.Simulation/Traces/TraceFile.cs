using System.Collections;
using Motley.Simulation.Text;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Traces;

/// <summary>A trace in any known format. Each enumeration reads the file anew, in constant memory; several may run at once.</summary>
/// <remarks>
/// <code>
/// lines ─▶ the format's reader ─▶ entries ─▶ timeline ─▶ units laid end to end ─▶ requests
/// </code>
/// A trace may address several units (disks, devices or files), each from its own byte 0. They become one address space in which
/// no two overlap. The first starts at 0, so a trace of one unit keeps its offsets. Where the others start depends on how far the
/// whole trace reaches into each, so the first request for one of them costs one more reading of the file.
/// </remarks>
internal sealed class TraceFile : IEnumerable<ClientRequest>
{
    private readonly string _path;
    private readonly Lazy<long[]> _surveyedStartBytes;

    /// <summary>What has been read of a pipe cannot be read again, so its one enumeration goes on from there.</summary>
    private TracePass? _pipe;

    private TraceFile(string path, TracePass pass)
    {
        _path = path;
        _surveyedStartBytes = new Lazy<long[]>(Survey);
        (Format, HasTimes, CanReadAgain) = (pass.Reader.Format, pass.Reader.HasTimes, pass.CanReadAgain);
        Notes = pass.Reader.Units.Count > 1
            ? [.. pass.Reader.Assumptions, "The trace addresses several disks or files, which are laid end to end in the volume."]
            : [.. pass.Reader.Assumptions];

        if (CanReadAgain)
        {
            pass.Dispose();
        }
        else
        {
            _pipe = pass;
        }
    }

    /// <summary>The format's name, for people.</summary>
    public string Format { get; }

    /// <summary>Without times, every request is at 0 ms, and the trace can only be run closed-loop.</summary>
    public bool HasTimes { get; }

    /// <summary>False for a pipe, which can be enumerated only once.</summary>
    public bool CanReadAgain { get; }

    /// <summary>What had to be assumed, as sentences. Show them to the user with the results.</summary>
    public IReadOnlyList<string> Notes { get; }

    /// <summary>Detects the format and checks the start of the file. A fault further on is thrown by the enumeration.</summary>
    public static TraceFile Read(string path) => new(path, new TracePass(path));

    public IEnumerator<ClientRequest> GetEnumerator()
    {
        using var pass = CanReadAgain
            ? new TracePass(_path)
            : Interlocked.Exchange(ref _pipe, null) ?? throw NeedsAFile("this run has to read the trace more than once");

        long[] startBytes = [0];
        while (!pass.IsOver)
        {
            var (atMs, (line, _, operation, range)) = pass.Take();
            if (atMs > 0 && !HasTimes)
            {
                throw Complaint.About(_path, line, "the trace's times begin too late. Put a wait before its first request.");
            }

            if (range.Unit >= startBytes.Length)
            {
                startBytes = StartBytes(pass);
            }

            yield return new ClientRequest(atMs, operation, startBytes[range.Unit] + range.OffsetBytes, range.LengthBytes);
        }
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private long[] StartBytes(TracePass pass) => pass switch
    {
        { HasReadAll: true } => pass.Reader.Units.LayEndToEnd(),
        { CanReadAgain: false } => throw NeedsAFile("a long trace of several disks or files has to be read twice to keep them apart"),
        _ when _surveyedStartBytes.Value.Length >= pass.Reader.Units.Count => _surveyedStartBytes.Value,
        _ => throw Complaint.About(_path, "it changed while it was being read. Let the recording end first."),
    };

    private long[] Survey()
    {
        using var pass = new TracePass(_path);
        while (!pass.HasReadAll)
        {
            pass.Take();
        }

        return pass.Reader.Units.LayEndToEnd();
    }

    private MotleyException NeedsAFile(string reason) =>
        Complaint.About(_path, $"this is a pipe, but {reason}. Save it as a file, with gzip if it is large.");
}
