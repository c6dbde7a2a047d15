using System.Text.Json.Serialization;

namespace Motley.Cli.Control;

/// <summary>
/// What is said on a control socket. Each connection carries one request, and a JSON value ends where its sender stops sending.
/// <code>
///   server: Version, one byte    a promise to answer, even if it is told to stop meanwhile
///   client: a Request            or, for a <see cref="StatusFastPath"/>, a StatusForm in one byte
///   server: a Reply              or the text of the status, and a zero byte
/// </code>
/// Until it has that byte a client has asked for nothing, so it can safely try again or open the pool itself. So it can after
/// <see cref="ControlReply.NotTaken"/>. Once it has that byte, neither side hangs up on the other for being slow, unless the server is
/// stopping. A request that carries a stream goes on differently after that byte: see <see cref="Replicating.StreamFrames"/>.
/// </summary>
internal static class ControlProtocol
{
    public const byte Version = 1;

    public const int MostRequestBytes = 1 << 20;

    /// <summary>How long to wait for what can be done without.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);
}

/// <summary>A report, or else the failure that the request met.</summary>
internal sealed record ControlReply(Report? Report, MotleyError Error = default, string Message = "")
{
    /// <summary>From a server that stopped before the whole request had come.</summary>
    public static ControlReply NotTaken { get; } = new(null, MotleyError.Busy, "The server is stopping. Nothing was changed. Try again.");
}

[JsonSourceGenerationOptions(RespectNullableAnnotations = true, RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(ControlRequest))]
[JsonSerializable(typeof(ControlReply))]
internal sealed partial class ControlJson : JsonSerializerContext;
