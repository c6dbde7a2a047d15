using System.Buffers;
using System.Text;

namespace Motley.Nbd.Protocol;

/// <summary>Puts a handshake message together.</summary>
internal sealed class MessageWriter
{
    private readonly ArrayBufferWriter<byte> _message = new();

    public ReadOnlyMemory<byte> Message => _message.WrittenMemory;

    public MessageWriter UInt16(ushort value) => Bytes([(byte)(value >> 8), (byte)value]);

    public MessageWriter UInt32(uint value) => UInt16((ushort)(value >> 16)).UInt16((ushort)value);

    public MessageWriter UInt64(ulong value) => UInt32((uint)(value >> 32)).UInt32((uint)value);

    public MessageWriter Text(string text) => Bytes(Encoding.UTF8.GetBytes(text));

    public MessageWriter CountedText(string text) => CountedBytes(Encoding.UTF8.GetBytes(text));

    public MessageWriter CountedBytes(ReadOnlySpan<byte> bytes) => UInt32((uint)bytes.Length).Bytes(bytes);

    public MessageWriter Bytes(ReadOnlySpan<byte> bytes)
    {
        _message.Write(bytes);
        return this;
    }
}
