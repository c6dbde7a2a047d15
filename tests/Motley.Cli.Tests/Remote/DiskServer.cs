using System.Net;
using System.Net.Sockets;

namespace Motley.Cli.Tests.Remote;

/// <summary>Someone else's NBD server on a loopback port. It can be killed and started again, and ends with its rig.</summary>
internal sealed class DiskServer
{
    private readonly Rig _rig;
    private readonly Func<int, string, string[]> _command;
    private Running _process;

    private DiskServer(Rig rig, string file, Func<int, string, string[]> command)
    {
        using (var listener = new TcpListener(IPAddress.Loopback, 0))
        {
            listener.Start();
            Port = ((IPEndPoint)listener.LocalEndpoint).Port;
        }

        (_rig, File, _command) = (rig, file, command);
        Start();
    }

    public string File { get; }

    public int Port { get; }

    public string Errors => _process.Errors;

    public string Uri => $"nbd://127.0.0.1:{Port}/disk";

    /// <summary>More arguments follow the file's name.</summary>
    public static DiskServer Nbdkit(Rig rig, string file, params string[] more) => new(rig, file, (port, pidFile) =>
        ["nbdkit", "--foreground", "--ipaddr=127.0.0.1", $"--port={port}", $"--pidfile={pidFile}", "file", file, .. more]);

    /// <summary>It keeps writes to itself until they are flushed, so killing it loses them as a power cut would.</summary>
    /// <remarks>With more threads, nbdkit 1.32 can abort when its client is killed.</remarks>
    public static DiskServer Forgetful(Rig rig, string file) => Nbdkit(rig, file, "--threads=1", "--filter=cache", "cache=writeback");

    /// <summary>It takes one client at a time, as it does by default.</summary>
    public static DiskServer Qemu(Rig rig, string file) => new(rig, file, (port, pidFile) =>
    [
        "qemu-nbd", "--persistent", "--format=raw", "--export-name=disk", "--bind=127.0.0.1", $"--port={port}", $"--pid-file={pidFile}",
        file,
    ]);

    public void Start()
    {
        var pidFile = _rig.Folder[$"pid-{Guid.NewGuid():N}"];
        _process = _rig.Launch(_command(Port, pidFile));

        // Both write the file once they are listening.
        Eventually.Holds(() => Path.Exists(pidFile) || _process.HasExited, "a server to start");
        Assert.False(_process.HasExited, _process.Errors);
    }

    public void Kill() => _process.Kill();

    public void Freeze() => _process.Signal("STOP");

    public void Thaw() => _process.Signal("CONT");
}
