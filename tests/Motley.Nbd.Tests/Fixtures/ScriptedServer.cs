using System.Net.Sockets;
using static Motley.Nbd.Tests.Fixtures.RawClient;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Motley.Nbd.Tests.Fixtures;

/// <summary>The server's end of one connection from an <see cref="NbdClient"/>. It says whatever the test tells it to.</summary>
internal sealed class ScriptedServer : IDisposable
{
    private readonly NetworkStream _stream;

    public ScriptedServer(CancellationToken cancellation = default)
    {
        using var folder = new TempFolder();
        using var listener = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        listener.Bind(new UnixDomainSocketEndPoint(folder["nbd.sock"]));
        listener.Listen();
        Connecting = NbdClient.ConnectAsync(folder["nbd.sock"], "photos", cancellation);
        _stream = new NetworkStream(listener.Accept(), ownsSocket: true)
        {
            ReadTimeout = (int)Eventually.Patience.TotalMilliseconds,
        };
    }

    public Task<NbdClient> Connecting { get; }

    public void Send(byte[] bytes) => _stream.Write(bytes);

    public byte[] Receive(int lengthBytes)
    {
        var bytes = new byte[lengthBytes];
        _stream.ReadExactly(bytes);
        return bytes;
    }

    /// <summary>Greets the client and takes its GO.</summary>
    public void Greet()
    {
        Send([.. "NBDMAGICIHAVEOPT"u8, 0, 1]);
        byte[] go = [.. Counted("photos"), .. U16(1), .. U16(3)];
        byte[] expected = [.. U32(1), .. "IHAVEOPT"u8, .. U32(OptGo), .. U32(go.Length), .. go];
        Assert.Equal(expected, Receive(expected.Length));
    }

    public void ReplyToGo(uint type, byte[] data) => Send(GoReply(type, data));

    /// <summary>Answers GO with a writable export that has neither flush nor trim.</summary>
    public void Offer(long sizeBytes, long minimumBytes, long maximumBytes) => Send([
        .. GoReply(RepInfo, [.. U16(0), .. U64(sizeBytes), .. U16(1)]),
        .. GoReply(RepInfo, [.. U16(3), .. U32(minimumBytes), .. U32(4096), .. U32(maximumBytes)]),
        .. GoReply(RepAck, []),
    ]);

    public Task<NbdClient> OpenAsync(long sizeBytes = MiB, long maximumBytes = MiB)
    {
        Greet();
        Offer(sizeBytes, minimumBytes: 1, maximumBytes);
        return Connecting;
    }

    /// <summary>Asserts what the next request is, and returns its cookie.</summary>
    public long Expect(ushort command)
    {
        var header = Receive(28);
        Assert.Equal([.. U32(0x25609513), .. U16(0), .. U16(command)], header[..8]);
        return ReadInt64BigEndian(header.AsSpan(8));
    }

    public void Reply(long cookie, uint error, params byte[] data) =>
        Send([.. U32(0x67446698), .. U32(error), .. U64(cookie), .. data]);

    public void HangUp() => _stream.Dispose();

    public void Dispose() => HangUp();

    private static byte[] GoReply(uint type, byte[] data) =>
        [.. U64(0x3e889045565a9), .. U32(OptGo), .. U32(type), .. U32(data.Length), .. data];
}
