using System.Net.Sockets;
using Motley.Nbd;

namespace Motley.Cli.Tests.Mishaps;

public class BadClientTests : RigTest
{
    private const string WriteAtZero = "25609513" + "0000" + "0001" + "0000000000000001" + "0000000000000000";

    [Fact]
    public async Task Garbage_an_oversized_request_and_half_a_request_disturb_no_other_client()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        var server = Rig.Serve();
        await using var good = await NbdClient.ConnectAsync(Rig.Socket, "v");

        using var garbage = Open(Noise(28));
        using var oversized = Open(Convert.FromHexString(WriteAtZero + "FFFFFFFF"));
        using var halfHeader = Open(Convert.FromHexString(WriteAtZero));
        using var halfPayload = Open([.. Convert.FromHexString(WriteAtZero + "00001000"), .. new byte[2 * KiB]]);

        Assert.Equal((-1, -1), (garbage.ReadByte(), oversized.ReadByte()));
        await good.WriteAsync(MiB, Noise(MiB, seed: 2));
        await good.FlushAsync();
        Noise(MiB, seed: 2).CopyTo(data, MiB);
        Rig.AssertServes(data);

        server.Stop();
        await Rig.AssertHoldsAsync(data);
    }

    /// <summary>Opens the export "v" by the shortest handshake there is, and then sends the bytes.</summary>
    private NetworkStream Open(byte[] bytes)
    {
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        socket.Connect(new UnixDomainSocketEndPoint(Rig.Socket));
        var stream = new NetworkStream(socket, ownsSocket: true) { ReadTimeout = (int)Eventually.Patience.TotalMilliseconds };
        stream.ReadExactly(new byte[18]);
        stream.Write([0, 0, 0, 3, .. "IHAVEOPT"u8, 0, 0, 0, 1, 0, 0, 0, 1, .. "v"u8]);
        stream.ReadExactly(new byte[10]);
        stream.Write(bytes);
        return stream;
    }
}
