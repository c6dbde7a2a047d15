using Motley.Cli.Syntax;

namespace Motley.Cli.Simulating;

/// <summary>Where something was said: on a line of a scenario file or, with no file, in a flag.</summary>
internal readonly record struct Origin(string? File, int Line)
{
    public static Origin Flag => default;

    public bool IsFlag => File is null;

    /// <summary>What the paths that are given here are relative to.</summary>
    public string Folder => Path.GetDirectoryName(File) ?? "";

    /// <summary>A mistake is wrong usage in a flag, and otherwise makes a bad file.</summary>
    public Exception Mistake(string cause) =>
        IsFlag ? new UsageException(cause) : new MotleyException(MotleyError.InvalidArgument, $"{this}: {cause}");

    /// <summary>Adds the file and line to whatever <paramref name="read"/> finds wrong.</summary>
    public T Blame<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception failure) when (!IsFlag && failure is FormatException or MotleyException)
        {
            throw Mistake(failure.Message);
        }
    }

    public override string ToString() => $"{File}, line {Line}";
}
