namespace Motley.Cli.Tests.Fixtures;

/// <summary>Gives each test a rig of its own.</summary>
public abstract class RigTest : IDisposable
{
    private protected Rig Rig { get; } = new();

    public void Dispose()
    {
        Rig.Dispose();
        GC.SuppressFinalize(this);
    }
}
