using System.Diagnostics;

namespace Motley.Nbd.Tests.Fixtures;

/// <summary>Someone else's server, on a socket of its own until disposal.</summary>
internal sealed class Nbdkit : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly Process _process;

    public Nbdkit(params string[] arguments)
    {
        _process = Process.Start("nbdkit", ["--foreground", "--unix", SocketPath, "--pidfile", _folder["pid"], .. arguments]);

        // It writes the file once it is listening.
        Eventually.True(() => File.Exists(_folder["pid"]) || _process.HasExited);
        Assert.False(_process.HasExited, "nbdkit did not start.");
    }

    public string SocketPath => _folder["nbd.sock"];

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
        _folder.Dispose();
    }
}
