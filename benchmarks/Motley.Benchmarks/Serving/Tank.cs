using System.Diagnostics;
using Motley.Benchmarks.Comparing;

namespace Motley.Benchmarks.Serving;

/// <summary>The pool that is measured: six files, and a 4+2 volume of which every byte has been written.</summary>
internal sealed class Tank(Settings settings) : IDisposable
{
    public const double BytesStoredForEach = 6.0 / 4;

    private const int DiskBytesForEach = 8;
    private const long LogAndChecksumsRoomBytes = 1L << 30;

    private string[] _disks = [];
    private Server? _server;

    public Programs Programs { get; } = new(settings);

    public Server Server => _server ?? throw new InvalidOperationException("The pool is not being served.");

    /// <summary>Makes the pool, serves it, and writes the volume.</summary>
    public Server Start(Action<ProcessStartInfo>? prepare = null)
    {
        Programs.RequireRoom((BytesStoredForEach * settings.RangeBytes) + LogAndChecksumsRoomBytes);
        _disks = Programs.SparseDisks(6, DiskBytesForEach * settings.RangeBytes);
        Programs.Motley(["create", "tank", .. _disks]);
        Programs.Motley("volume", "create", "tank", "data", "--size", $"{settings.RangeMebibytes}M", "--scheme", "4+2");
        _server = Server.Motley(Programs, prepare);
        _server.Fill();
        return _server;
    }

    public void Stop()
    {
        Server.Stop();
        Server.Dispose();
        _server = null;
    }

    public Server Restart(int disksLost = 0)
    {
        Stop();
        Array.ForEach(_disks[..disksLost], File.Delete);
        return _server = Server.Motley(Programs);
    }

    public void Dispose()
    {
        _server?.Dispose();
        Programs.Dispose();
    }
}
