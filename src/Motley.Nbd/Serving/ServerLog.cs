using System.Net;
using Microsoft.Extensions.Logging;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>Everything that the server logs. Text from a client must pass through <see cref="PeerText"/> first.</summary>
internal static partial class ServerLog
{
    [LoggerMessage(LogLevel.Information, "NBD client {Client} at {Peer} is '{Subject}'.")]
    public static partial void Trusted(this ILogger logger, long client, IPEndPoint? peer, string subject);

    [LoggerMessage(LogLevel.Information, "NBD client {Client} opened {Export}.")]
    public static partial void Opened(this ILogger logger, long client, string export);

    [LoggerMessage(LogLevel.Information, "NBD client {Client} closed {Export}.")]
    public static partial void Closed(this ILogger logger, long client, string export);

    [LoggerMessage("NBD client {Client} was refused: {Reason}")]
    public static partial void Refused(this ILogger logger, LogLevel level, long client, string reason);

    [LoggerMessage(LogLevel.Warning, "NBD client {Client}{Whence} was dropped: {Reason}")]
    public static partial void Dropped(this ILogger logger, long client, string whence, string reason);

    [LoggerMessage(LogLevel.Error, "NBD client {Client} was dropped because its handshake failed unexpectedly.")]
    public static partial void HandshakeCrashed(this ILogger logger, Exception failure, long client);

    [LoggerMessage("{Command} of {Export} at byte {OffsetBytes} failed: {Reason}")]
    public static partial void RequestFailed(
        this ILogger logger, LogLevel level, Command command, string export, long offsetBytes, string reason);

    [LoggerMessage(LogLevel.Error, "{Command} of {Export} at byte {OffsetBytes} failed unexpectedly.")]
    public static partial void RequestCrashed(
        this ILogger logger, Exception failure, Command command, string export, long offsetBytes);

    [LoggerMessage(LogLevel.Warning, "An NBD client was turned away: all {Limit} connections are in use.")]
    public static partial void TooManyClients(this ILogger logger, int limit);

    [LoggerMessage(LogLevel.Warning, "Cannot accept an NBD client on {EndPoint}: {Reason}")]
    public static partial void AcceptFailed(this ILogger logger, EndPoint endPoint, string reason);
}
