using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using Motley.Cli.Control;

namespace Motley.Cli.Replicating;

/// <summary>The asking side of <see cref="StreamFrames"/>.</summary>
internal static class StreamClient
{
    /// <summary>Returns the result; or null, with no input read, if no server takes the request.</summary>
    public static async Task<string?> TryAskAsync(RunFiles files, StreamRequest request, Stream input, Stream output)
    {
        using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        if (await ControlClient.GreetAsync(socket, files.ControlSocket) != ControlProtocol.Version)
        {
            return null;
        }

        await using var stream = new NetworkStream(socket);
        var buffer = StreamFrames.NewBuffer();
        if (!await TryOpenAsync(stream, request, buffer))
        {
            return null;
        }

        var feeding = FeedAsync(input, stream);
        while (await StreamFrames.TryReadAsync(stream, buffer) is var (kind, bytes))
        {
            if (kind == StreamFrameKind.Result)
            {
                return Encoding.UTF8.GetString(bytes.Span);
            }

            if (kind == StreamFrameKind.Failure)
            {
                // To the server, input that could not be read looks cut.
                var refusal = JsonSerializer.Deserialize(bytes.Span, ControlJson.Default.ControlReply)!;
                throw feeding.Exception?.InnerException as MotleyException ?? new MotleyException(refusal.Error, refusal.Message);
            }

            await output.WriteAsync(bytes);
        }

        throw new MotleyException(
            MotleyError.Unavailable,
            $"The process that had pool '{files.Pool}' open stopped during the stream. No volume takes in part of a stream, so data is " +
            $"safe. See what arrived with motley snapshot list, and try again.");
    }

    private static async Task<bool> TryOpenAsync(Stream stream, StreamRequest request, byte[] buffer)
    {
        try
        {
            await stream.WriteAsync(new[] { StreamFrames.Mark });
            if (await StreamFrames.TryReadAsync(stream, buffer) is not (StreamFrameKind.Taken, _))
            {
                return false;
            }

            var json = JsonSerializer.SerializeToUtf8Bytes(request, StreamJson.Default.StreamRequest);
            await StreamFrames.WriteAsync(stream, StreamFrameKind.Request, json);
            return true;
        }
        catch (IOException)
        {
            return false;
        }
    }

    /// <summary>Nobody waits for this: the server may answer, and hang up, while the input has nothing to give.</summary>
    private static Task FeedAsync(Stream input, NetworkStream stream)
    {
        var feeding = Task.Run(() => input.CopyToAsync(stream));
        _ = feeding.ContinueWith(_ => stream.Socket.Shutdown(SocketShutdown.Send), TaskScheduler.Default);
        return feeding;
    }
}
