using Motley.Simulation.Traces;
using Motley.Simulation.Workloads;
using Motley.Testing;

namespace Motley.Simulation.Tests.Traces;

/// <summary>What the tests of traces share: a file to save one in, and short ways to write what it should give.</summary>
public abstract class TraceTests : IDisposable
{
    protected const long MiB = 1 << 20;

    private protected TempFolder Folder { get; } = new();

    protected string Path => Folder["trace"];

    public void Dispose()
    {
        Folder.Dispose();
        GC.SuppressFinalize(this);
    }

    private protected static ClientRequest Read(double atMs, long offset, long length) => new(atMs, Operation.Read, offset, length);

    private protected static ClientRequest Write(double atMs, long offset, long length) => new(atMs, Operation.Write, offset, length);

    private protected static ClientRequest Trim(double atMs, long offset, long length) => new(atMs, Operation.Trim, offset, length);

    private protected static ClientRequest Flush(double atMs) => new(atMs, Operation.Flush, 0, 0);

    private protected TraceFile Open(string text)
    {
        File.WriteAllText(Path, text);
        return TraceFile.Read(Path);
    }

    private protected void AssertGives(string text, params ClientRequest[] expected) => Assert.Equal(expected, Open(text).ToArray());

    protected void AssertRefused(string text, int line, string cause)
    {
        var refusal = Assert.Throws<MotleyException>(() => Open(text).Count());
        Assert.Equal(MotleyError.InvalidArgument, refusal.Error);
        Assert.StartsWith($"{Path}, line {line}: ", refusal.Message);
        Assert.Contains(cause, refusal.Message);
    }
}
