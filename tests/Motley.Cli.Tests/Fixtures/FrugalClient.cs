using System.Net.Sockets;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Motley.Cli.Tests.Fixtures;

/// <summary>An NBD client of a server's only export that allocates nothing, so that it can share a process with what is counted.</summary>
internal sealed class FrugalClient : IDisposable
{
    private readonly NetworkStream _stream;
    private readonly byte[] _header = new byte[28];
    private readonly byte[] _payload = Noise(4 * MiB);
    private readonly bool _isStructured;

    public FrugalClient(string socketPath, bool isStructured)
    {
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified) { ReceiveTimeout = 60_000 };
        socket.Connect(new UnixDomainSocketEndPoint(socketPath));
        (_stream, _isStructured) = (new NetworkStream(socket, ownsSocket: true), isStructured);
        Receive(18);
        _stream.Write([0, 0, 0, 3]);
        if (isStructured)
        {
            _stream.Write([.. "IHAVEOPT"u8, 0, 0, 0, 8, 0, 0, 0, 0]);
            Receive(20);
        }

        _stream.Write([.. "IHAVEOPT"u8, 0, 0, 0, 1, 0, 0, 0, 0]);
        Receive(10);
    }

    /// <summary>Makes requests at random multiples of their length, so many at a time. It throws if one fails.</summary>
    public void Run(bool isWrite, int lengthBytes, int depth, int requests, long withinBytes, Random random)
    {
        for (var request = 0; request < requests + depth; request++)
        {
            if (request >= depth)
            {
                ReceiveAnswer(isWrite ? 0 : lengthBytes);
            }

            if (request < requests)
            {
                Send(isWrite, random.NextInt64(withinBytes / lengthBytes) * lengthBytes, lengthBytes);
            }
        }
    }

    public void Dispose() => _stream.Dispose();

    private void Send(bool isWrite, long offsetBytes, int lengthBytes)
    {
        WriteUInt32BigEndian(_header, 0x25609513);
        WriteInt32BigEndian(_header.AsSpan(4), isWrite ? 1 : 0);
        WriteInt64BigEndian(_header.AsSpan(16), offsetBytes);
        WriteInt32BigEndian(_header.AsSpan(24), lengthBytes);
        _stream.Write(_header);
        _stream.Write(_payload.AsSpan(0, isWrite ? lengthBytes : 0));
    }

    private void ReceiveAnswer(int dataBytes)
    {
        for (var isLast = false; !isLast;)
        {
            var header = Receive(_isStructured ? 20 : 16);
            if (_isStructured ? ReadInt16BigEndian(header[6..]) < 0 : ReadInt32BigEndian(header[4..]) != 0)
            {
                throw new IOException("A request failed.");
            }

            isLast = !_isStructured || header[5] == 1;
            _stream.ReadExactly(_payload.AsSpan(0, _isStructured ? ReadInt32BigEndian(header[16..]) : dataBytes));
        }
    }

    private ReadOnlySpan<byte> Receive(int lengthBytes)
    {
        _stream.ReadExactly(_header.AsSpan(0, lengthBytes));
        return _header.AsSpan(0, lengthBytes);
    }
}
