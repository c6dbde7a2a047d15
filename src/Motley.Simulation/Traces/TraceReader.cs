namespace Motley.Simulation.Traces;

/// <summary>Reads one format of trace, in the file's order. A line that it does not understand is an error.</summary>
internal abstract class TraceReader(TraceLines lines)
{
    /// <summary>The format's name, for people.</summary>
    public abstract string Format { get; }

    /// <summary>Whether what has been read so far has times.</summary>
    public virtual bool HasTimes => true;

    /// <summary>What had to be assumed of what has been read so far, as sentences for the user.</summary>
    public virtual IEnumerable<string> Assumptions => [];

    public Units Units { get; } = new(lines.Path);

    protected TraceLines Lines { get; } = lines;

    /// <summary>The rest of the file's requests.</summary>
    public abstract IEnumerable<Entry> Read();
}
