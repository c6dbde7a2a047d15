using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Motley.Nbd.Tests.Fixtures;

/// <summary>A whole reply, put together from however many parts it came in.</summary>
internal sealed class Answer(ulong cookie, ushort command, long offsetBytes, uint lengthBytes)
{
    public ulong Cookie => cookie;

    public ushort Command => command;

    public long OffsetBytes => offsetBytes;

    public uint Error { get; set; }

    public byte[] Data => field ??= new byte[lengthBytes];

    public List<int> DataParts { get; } = [];

    public Dictionary<string, List<(uint LengthBytes, uint Flags)>> Contexts { get; } = [];

    public List<(uint LengthBytes, uint Flags)> Ranges => Contexts["base:allocation"];
}

/// <summary>A client that shares no code with the server, sends whatever it is told to, and checks the framing of replies.</summary>
internal sealed class RawClient : IDisposable
{
    private readonly Socket _socket;
    private readonly Dictionary<ulong, Answer> _pending = [];
    private Stream _stream;
    private ulong _lastCookie = 0xc00c1e00_00000000;
    private bool _isStructured;
    private Dictionary<uint, string> _contexts = [];

    public RawClient(EndPoint server, IPAddress from = null)
    {
        _socket = new Socket(server.AddressFamily, SocketType.Stream, ProtocolType.Unspecified);
        _socket.ReceiveTimeout = _socket.SendTimeout = (int)Eventually.Patience.TotalMilliseconds;
        if (from is not null)
        {
            _socket.Bind(new IPEndPoint(from, 0));
        }

        _socket.Connect(server);
        _stream = Wire = new NetworkStream(_socket, ownsSocket: true);
    }

    /// <summary>The socket's own bytes, under any TLS.</summary>
    public Stream Wire { get; }

    public static byte[] U16(int value) => [(byte)(value >> 8), (byte)value];

    public static byte[] U32(long value) => [.. U16((int)(value >> 16)), .. U16((int)value)];

    public static byte[] U64(long value) => [.. U32(value >> 32), .. U32(value)];

    public static byte[] Counted(string text) => [.. U32(Encoding.UTF8.GetByteCount(text)), .. Encoding.UTF8.GetBytes(text)];

    public void Send(ReadOnlySpan<byte> bytes) => _stream.Write(bytes);

    public void StopSending() => _socket.Shutdown(SocketShutdown.Send);

    public byte[] Receive(long lengthBytes)
    {
        var bytes = new byte[lengthBytes];
        _stream.ReadExactly(bytes);
        return bytes;
    }

    /// <summary>Asserts that the server closes the connection with nothing more to say.</summary>
    public void AssertClosed()
    {
        try
        {
            Assert.Equal(-1, _stream.ReadByte());
        }
        catch (IOException failure)
        {
            Assert.Equal(SocketError.ConnectionReset, Assert.IsType<SocketException>(failure.InnerException).SocketErrorCode);
        }
    }

    public RawClient Greet(uint flags = 3)
    {
        Assert.Equal([.. "NBDMAGICIHAVEOPT"u8, 0, 3], Receive(18));
        Send(U32(flags));
        return this;
    }

    public RawClient StartTls(Authority trusted, X509Certificate2 own, SslProtocols version = default) => StartTls(trusted, [own], version);

    /// <summary>Shows the chain whatever is wrong with it. Under TLS 1.3 a refusal comes only afterwards, as a closed connection.</summary>
    public RawClient StartTls(Authority trusted, X509Certificate2[] chain, SslProtocols version = default)
    {
        Assert.Equal(RepAck, Assert.Single(Ask(OptStartTls, [])).Type);
        var secured = new SslStream(Wire);
        _stream = secured;
        secured.AuthenticateAsClient(new SslClientAuthenticationOptions
        {
            TargetHost = "disks.test",
            EnabledSslProtocols = version,
            ClientCertificateContext = chain is [] ? null : SslStreamCertificateContext.Create(chain[0], [.. chain], offline: true),
            CertificateChainPolicy = new()
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                CustomTrustStore = { trusted.Certificate },
                RevocationMode = X509RevocationMode.NoCheck,
            },
        });
        return this;
    }

    public void SendOption(uint option, byte[] data, long? claimedBytes = null) =>
        Send([.. "IHAVEOPT"u8, .. U32(option), .. U32(claimedBytes ?? data.Length), .. data]);

    /// <summary>Sends an option and returns its replies, up to the final one.</summary>
    public List<(uint Type, byte[] Data)> Ask(uint option, byte[] data, long? claimedBytes = null)
    {
        SendOption(option, data, claimedBytes);
        var replies = new List<(uint Type, byte[] Data)>();
        while (replies.Count == 0 || replies[^1].Type is RepServer or RepInfo or RepMetaContext)
        {
            Assert.Equal([.. U64(0x3e889045565a9), .. U32(option)], Receive(12));
            replies.Add((ReceiveU32(), Receive(ReceiveU32())));
        }

        _isStructured |= option == OptStructuredReply && replies[^1].Type == RepAck;
        _contexts = option != OptSetMetaContext
            ? _contexts
            : replies[..^1].ToDictionary(reply => ReadUInt32BigEndian(reply.Data), reply => Encoding.UTF8.GetString(reply.Data[4..]));
        return replies;
    }

    public List<(uint Type, byte[] Data)> AskContexts(uint option, string export, params string[] queries) =>
        Ask(option, [.. Counted(export), .. U32(queries.Length), .. queries.SelectMany(Counted)]);

    public uint Go(string export = "") => Ask(OptGo, [.. Counted(export), 0, 0])[^1].Type;

    public RawClient Open(bool structured, string export = "")
    {
        Greet();
        if (structured)
        {
            Assert.Equal(RepAck, Ask(OptStructuredReply, [])[^1].Type);
            Assert.Equal(2, AskContexts(OptSetMetaContext, export, "base:allocation").Count);
        }

        Assert.Equal(RepAck, Go(export));
        return this;
    }

    /// <summary>Sends the header of a request and returns its cookie.</summary>
    public ulong Request(ushort command, long offsetBytes = 0, uint lengthBytes = 0, ushort flags = 0)
    {
        var cookie = ++_lastCookie;
        _pending.Add(cookie, new Answer(cookie, command, offsetBytes, lengthBytes));
        Send([.. U32(0x25609513), .. U16(flags), .. U16(command), .. U64((long)cookie), .. U64(offsetBytes), .. U32(lengthBytes)]);
        return cookie;
    }

    public ulong RequestWrite(long offsetBytes, byte[] data, ushort flags = 0)
    {
        var cookie = Request(CmdWrite, offsetBytes, (uint)data.Length, flags);
        Send(data);
        return cookie;
    }

    public Answer Call(ushort command, long offsetBytes = 0, uint lengthBytes = 0, ushort flags = 0) =>
        AnswerTo(Request(command, offsetBytes, lengthBytes, flags));

    public Answer Write(long offsetBytes, byte[] data, ushort flags = 0) => AnswerTo(RequestWrite(offsetBytes, data, flags));

    public byte[] Read(long offsetBytes, int lengthBytes, ushort flags = 0)
    {
        var answer = Call(CmdRead, offsetBytes, (uint)lengthBytes, flags);
        Assert.Equal((0u, lengthBytes), (answer.Error, answer.DataParts.Sum()));
        return answer.Data;
    }

    /// <summary>Asserts that the next reply to end is this request's.</summary>
    public Answer AnswerTo(ulong cookie)
    {
        var answer = NextAnswer();
        Assert.Equal(cookie, answer.Cookie);
        return answer;
    }

    public Answer NextAnswer()
    {
        while (true)
        {
            var (magic, word, answer) = (ReceiveU32(), ReceiveU32(), _pending[ReadUInt64BigEndian(Receive(8))]);
            Assert.Equal(_isStructured ? 0x668e33efu : 0x67446698u, magic);
            if (_isStructured)
            {
                ReceivePart(answer, type: (ushort)word, lengthBytes: ReceiveU32());
            }
            else if ((answer.Error = word) == 0 && answer.Command == CmdRead)
            {
                ReceiveData(answer, answer.OffsetBytes, answer.Data.Length);
            }

            if (!_isStructured || word >> 16 == 1)
            {
                _pending.Remove(answer.Cookie);
                return answer;
            }
        }
    }

    public void Dispose() => _stream.Dispose();

    private void ReceivePart(Answer answer, ushort type, uint lengthBytes)
    {
        switch (type)
        {
            case 1:
                Assert.True(lengthBytes > 8);
                ReceiveData(answer, ReadInt64BigEndian(Receive(8)), (int)lengthBytes - 8);
                break;
            case 5:
                Assert.Equal(4u, lengthBytes % 8);
                answer.Contexts.Add(
                    _contexts[ReceiveU32()], [.. Enumerable.Range(0, (int)lengthBytes / 8).Select(_ => (ReceiveU32(), ReceiveU32()))]);
                break;
            case 0x8001:
                answer.Error = ReceiveU32();
                Assert.NotEqual(0u, answer.Error);
                Assert.Equal(lengthBytes - 6, ReadUInt16BigEndian(Receive(lengthBytes - 4)));
                break;
            default:
                Assert.Equal((0, 0u), (type, lengthBytes));
                break;
        }
    }

    private void ReceiveData(Answer answer, long offsetBytes, int lengthBytes)
    {
        _stream.ReadExactly(answer.Data, (int)(offsetBytes - answer.OffsetBytes), lengthBytes);
        answer.DataParts.Add(lengthBytes);
    }

    private uint ReceiveU32() => ReadUInt32BigEndian(Receive(4));
}
