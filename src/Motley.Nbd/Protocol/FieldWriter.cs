using System.Buffers;
using System.Text;

namespace Motley.Nbd.Protocol;

/// <summary>Puts a handshake message together.</summary>
internal sealed class FieldWriter
{
    private readonly ArrayBufferWriter<byte> _message = new();

    public ReadOnlyMemory<byte> Message => _message.WrittenMemory;

    public FieldWriter UInt16(ushort value) => Bytes([(byte)(value >> 8), (byte)value]);

    public FieldWriter UInt32(uint value) => UInt16((ushort)(value >> 16)).UInt16((ushort)value);

    public FieldWriter UInt64(ulong value) => UInt32((uint)(value >> 32)).UInt32((uint)value);

    public FieldWriter Text(string text) => Bytes(Encoding.UTF8.GetBytes(text));

    public FieldWriter CountedText(string text) => CountedBytes(Encoding.UTF8.GetBytes(text));

    public FieldWriter CountedBytes(ReadOnlySpan<byte> bytes) => UInt32((uint)bytes.Length).Bytes(bytes);

    public FieldWriter Bytes(ReadOnlySpan<byte> bytes)
    {
        _message.Write(bytes);
        return this;
    }
}
