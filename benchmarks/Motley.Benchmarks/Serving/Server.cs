using System.Diagnostics;
using System.Globalization;
using System.Net.Sockets;
using System.Text.Json.Nodes;

namespace Motley.Benchmarks.Serving;

/// <summary>A running NBD server with an export named "data". Disposing it kills it.</summary>
internal sealed class Server : IDisposable
{
    private readonly Programs _programs;
    private readonly Process _process;
    private readonly string _socket;

    private Server(Programs programs, string socket, string program, params string[] arguments)
    {
        File.Delete(socket);
        (_programs, _socket, _process) = (programs, socket, programs.Start(program, arguments));
        var errors = _process.StandardError.ReadToEndAsync();
        while (!Accepts())
        {
            Thread.Sleep(_process.HasExited ? throw new InvalidOperationException($"{program} did not start: {errors.Result}") : 10);
        }
    }

    /// <summary>What the kernel has counted of the server's writes to files.</summary>
    public long BytesWritten => Counter("io", "wchar:");

    public long PeakResidentBytes => Counter("status", "VmHWM:") << 10;

    public static Server Motley(Programs programs) =>
        new(programs, programs["motley.sock"], Programs.Motley, "serve", "tank", "--socket", programs["motley.sock"]);

    public static Server Nbdkit(Programs programs, string file) =>
        new(programs, programs["nbdkit.sock"], "nbdkit", "--foreground", "--unix", programs["nbdkit.sock"], "file", file);

    /// <summary>Runs one fio job, and returns the bytes that it moved each second.</summary>
    public double Fio(string options)
    {
        _programs.Run("fio", [
            "--name=job", "--ioengine=nbd", $"--uri=nbd+unix:///data?socket={_socket}", "--group_reporting", "--output-format=json",
            $"--output={_programs["fio.json"]}", .. options.Split(' ').Select(option => "--" + option)]);
        var job = JsonNode.Parse(File.ReadAllText(_programs["fio.json"]))!["jobs"]![0]!;
        return (double)job["read"]!["bw_bytes"]! + (double)job["write"]!["bw_bytes"]!;
    }

    /// <summary>Lets the server close in order.</summary>
    public void Stop()
    {
        _programs.Run("sh", "-c", $"kill {_process.Id}");
        _process.WaitForExit();
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
    }

    private bool Accepts()
    {
        using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        try
        {
            socket.Connect(new UnixDomainSocketEndPoint(_socket));
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }

    private long Counter(string file, string name) => long.Parse(
        File.ReadLines($"/proc/{_process.Id}/{file}").First(line => line.StartsWith(name, StringComparison.Ordinal))[name.Length..]
            .Replace("kB", ""),
        CultureInfo.InvariantCulture);
}
