using System.Buffers.Binary;
using System.Text;

namespace Motley.Nbd.Protocol;

/// <summary>Takes a handshake message apart. One that is too short throws <see cref="InvalidDataException"/>.</summary>
internal sealed class MessageReader(ReadOnlyMemory<byte> message)
{
    public bool IsEmpty => message.IsEmpty;

    public ushort UInt16() => BinaryPrimitives.ReadUInt16BigEndian(Take(sizeof(ushort)));

    public uint UInt32() => BinaryPrimitives.ReadUInt32BigEndian(Take(sizeof(uint)));

    public ulong UInt64() => BinaryPrimitives.ReadUInt64BigEndian(Take(sizeof(ulong)));

    /// <summary>Text that follows its own length.</summary>
    public string CountedText() => Encoding.UTF8.GetString(Take(UInt32()));

    /// <summary>Text that runs to the end of the message.</summary>
    public string Text() => Encoding.UTF8.GetString(Take((uint)message.Length));

    public void ExpectEnd()
    {
        if (!IsEmpty)
        {
            throw new InvalidDataException("The message goes on after its last field.");
        }
    }

    private ReadOnlySpan<byte> Take(uint lengthBytes)
    {
        if (lengthBytes > message.Length)
        {
            throw new InvalidDataException("The message ends inside a field.");
        }

        var field = message.Span[..(int)lengthBytes];
        message = message[field.Length..];
        return field;
    }
}
