using Motley.Nbd.Payloads;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>A reply, or part of one, waiting to be sent.</summary>
/// <param name="Header">Sent first.</param>
/// <param name="Payload">Returned to the connection's allowance once it is sent or dropped.</param>
/// <param name="IsLast">Whether this ends its request.</param>
internal readonly record struct Reply(ReplyHeader Header, Payload Payload = default, bool IsLast = true)
{
    /// <summary>How much of the payload to send.</summary>
    public int PayloadBytes { get; init; } = Payload.Memory.Length;

    public ReadOnlySpan<byte> Bytes => Payload.Memory.Span[..PayloadBytes];

    public int LengthBytes => Header.LengthBytes + PayloadBytes;

    public static int BytesOf(ReadOnlySpan<Reply> replies)
    {
        var bytes = 0;
        foreach (ref readonly var reply in replies)
        {
            bytes += reply.LengthBytes;
        }

        return bytes;
    }
}
