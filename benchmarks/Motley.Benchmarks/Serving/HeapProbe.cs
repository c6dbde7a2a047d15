using System.Diagnostics;
using System.Net.Sockets;
using Motley.Benchmarks.Comparing;

namespace Motley.Benchmarks.Serving;

/// <summary>Asks an unchanged Motley how much it has allocated, through a thread that <see cref="StartupHook"/> starts in it.</summary>
/// <remarks>The question is one byte and the answer eight. Once connected, answering allocates nothing.</remarks>
internal sealed class HeapProbe(string path) : IDisposable
{
    private const string Variable = "MOTLEY_HEAP_PROBE";

    private readonly Socket _socket = NewSocket();

    /// <summary>Runs in the server.</summary>
    public static void Answer()
    {
        using var listener = NewSocket();
        listener.Bind(new UnixDomainSocketEndPoint(Environment.GetEnvironmentVariable(Variable)!));
        listener.Listen();
        using var asker = listener.Accept();
        var message = new byte[sizeof(long)];
        while (asker.Receive(message) > 0)
        {
            BitConverter.TryWriteBytes(message, GC.GetTotalAllocatedBytes(precise: true));
            asker.Send(message);
        }
    }

    public void Plant(ProcessStartInfo server)
    {
        server.Environment["DOTNET_STARTUP_HOOKS"] = typeof(StartupHook).Assembly.Location;
        server.Environment[Variable] = path;
    }

    public long AllocatedBytes()
    {
        try
        {
            if (!_socket.Connected)
            {
                _socket.Connect(new UnixDomainSocketEndPoint(path));
            }

            using var stream = new NetworkStream(_socket);
            stream.WriteByte(0);
            return new BinaryReader(stream).ReadInt64();
        }
        catch (Exception failure) when (failure is SocketException or IOException)
        {
            throw new NotMeasuredException($"The probe in the server did not answer: {failure.Message}");
        }
    }

    public void Dispose() => _socket.Dispose();

    private static Socket NewSocket() => new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
}
