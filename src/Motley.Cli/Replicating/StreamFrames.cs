using System.Buffers.Binary;
using Motley.Replication;

namespace Motley.Cli.Replicating;

internal enum StreamFrameKind : byte
{
    Taken,
    Request,
    Output,
    Result,
    Failure,
}

/// <summary>
/// How a control socket carries a <see cref="StreamRequest"/>, after the server's greeting. A frame is a kind, a length and bytes.
/// <code>
///   client: Mark, one byte
///   server: Taken                    or it hangs up, and nothing has been asked
///   client: Request, then its input  with no frames, until it stops sending
///   server: Output, any number; then Result, or Failure with a ControlReply
/// </code>
/// </summary>
internal static class StreamFrames
{
    /// <summary>It starts no JSON text, and is no form of status.</summary>
    public const byte Mark = 0xFF;

    private const int HeadBytes = 5, MostBytes = 2 * StreamFormat.MostRecordBytes;

    public static async Task WriteAsync(Stream socket, StreamFrameKind kind, ReadOnlyMemory<byte> bytes)
    {
        var head = new byte[HeadBytes];
        head[0] = (byte)kind;
        BinaryPrimitives.WriteInt32LittleEndian(head.AsSpan(1), bytes.Length);
        await socket.WriteAsync(head);
        if (!bytes.IsEmpty)
        {
            await socket.WriteAsync(bytes);
        }
    }

    public static byte[] NewBuffer() => GC.AllocateUninitializedArray<byte>(MostBytes);

    /// <summary>Null if the other side has gone.</summary>
    public static async Task<(StreamFrameKind Kind, ReadOnlyMemory<byte> Bytes)?> TryReadAsync(Stream socket, byte[] buffer)
    {
        try
        {
            await socket.ReadExactlyAsync(buffer.AsMemory(0, HeadBytes));
            var (kind, lengthBytes) = ((StreamFrameKind)buffer[0], BinaryPrimitives.ReadUInt32LittleEndian(buffer.AsSpan(1)));
            if (lengthBytes > buffer.Length)
            {
                return null;
            }

            await socket.ReadExactlyAsync(buffer.AsMemory(0, (int)lengthBytes));
            return (kind, buffer.AsMemory(0, (int)lengthBytes));
        }
        catch (IOException)
        {
            return null;
        }
    }
}
