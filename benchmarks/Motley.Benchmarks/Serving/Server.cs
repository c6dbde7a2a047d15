using System.Diagnostics;
using System.Net.Sockets;
using Motley.Benchmarks.Comparing;

namespace Motley.Benchmarks.Serving;

/// <summary>A running NBD server with an export named "data". Disposing it kills it.</summary>
internal sealed class Server : IDisposable
{
    private const string SocketName = "nbd.sock";

    private static readonly TimeSpan Glance = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan LongestSettling = TimeSpan.FromSeconds(30);

    private readonly Programs _programs;
    private readonly Process _process;

    private Server(Programs programs, ProcessStartInfo start)
    {
        File.Delete(programs[SocketName]);
        (_programs, _process) = (programs, programs.Start(start));
        Fio = new(programs, "--ioengine=nbd", $"--uri=nbd+unix:///data?socket={programs[SocketName]}");
        var errors = _process.StandardError.ReadToEndAsync();
        while (!Accepts())
        {
            Thread.Sleep(_process.HasExited ? throw new NotMeasuredException($"{start.FileName} did not start: {errors.Result}") : 10);
        }
    }

    public Fio Fio { get; }

    /// <summary>What the kernel has counted of the server's writes to files.</summary>
    public double BytesWritten => ProcFile.Number($"{_process.Id}/io", "wchar");

    public double BytesRead => ProcFile.Number($"{_process.Id}/io", "rchar");

    public double PeakResidentMebibytes => ProcFile.Number($"{_process.Id}/status", "VmHWM") / 1024;

    /// <summary>Without the pages of mapped files, which the kernel can take back.</summary>
    public double ResidentMebibytes => ProcFile.Number($"{_process.Id}/status", "RssAnon") / 1024;

    public static Server Motley(Programs programs, Action<ProcessStartInfo>? prepare = null)
    {
        var start = new ProcessStartInfo(programs.Settings.Motley, ["serve", "tank", "--socket", programs[SocketName]]);
        prepare?.Invoke(start);
        return new(programs, start);
    }

    /// <summary>nbdkit has no direct I/O. The nearest is to have it drop each page from the cache once it is used.</summary>
    public static Server Nbdkit(Programs programs)
    {
        var settings = programs.Settings;
        programs.RequireRoom(settings.RangeBytes);
        return new(programs, new("nbdkit", [
            "--foreground", "--unix", programs[SocketName], "file", programs.SparseFile("plain", settings.RangeBytes),
            settings.IsInMemory ? "cache=default" : "cache=none"]));
    }

    public static Server QemuNbd(Programs programs, string image) => new(programs, new(
            "qemu-nbd", ["--persistent", "--shared=0", "--format=qcow2", "--export-name=data", $"--socket={programs[SocketName]}", image]));

    /// <summary>
    /// In megabytes a second. Returns once the server is idle, so that what it put off does not slow whoever is next.
    /// </summary>
    public double Speed(Load load)
    {
        var speed = Fio.Speed(load);
        Settle();
        return speed;
    }

    public void Fill()
    {
        Fio.Fill();
        Settle();
    }

    public void Settle()
    {
        var clock = Stopwatch.StartNew();
        for (var isBusy = true; isBusy && clock.Elapsed < LongestSettling;)
        {
            var (cpu, written) = (_process.TotalProcessorTime, BytesWritten);
            Thread.Sleep(Glance);
            isBusy = _process.TotalProcessorTime - cpu > Glance / 10 || BytesWritten - written > 1 << 20;
        }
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
            socket.Connect(new UnixDomainSocketEndPoint(_programs[SocketName]));
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }
}
