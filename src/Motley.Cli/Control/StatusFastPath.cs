using System.Net.Sockets;
using System.Text;
using Motley.Cli.Output;
using Motley.Nbd.Listening;

namespace Motley.Cli.Control;

/// <summary>The short exchange of <see cref="ControlProtocol"/>, in which the server writes the text of <c>motley status</c>.</summary>
/// <remarks>
/// A process that has just started spends far longer preparing to read a <see cref="Report"/> and to await a socket than on all the
/// rest of that command, so this does neither. It only ever saves time: whatever goes wrong is left for the usual way to explain.
/// </remarks>
internal static class StatusFastPath
{
    /// <summary>No text holds this, so it shows that the answer is whole.</summary>
    private const char End = '\0';

    private const StatusForm AllForms = StatusForm.Colour | StatusForm.History | StatusForm.Json;

    /// <summary>Short, since a server that hangs is then waited for all over again.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(3);

    /// <summary>Returns null unless a server of this version gives a whole answer.</summary>
    public static string? TryAsk(RunFiles files, StatusForm form)
    {
        try
        {
            return File.Exists(files.ControlSocket) && Exchange(files.ControlSocket, form) is [.. var text, End] ? text : null;
        }
        catch (Exception failure) when (failure is SocketException or IOException)
        {
            return null;
        }
    }

    /// <summary>What a request asks for, or null if it is no glance.</summary>
    public static StatusForm? FormOf(byte[] request) => request is [<= (byte)AllForms and var form] ? (StatusForm)form : null;

    public static byte[] Answer(Report report, StatusForm form) =>
        Encoding.UTF8.GetBytes(StatusText.Of(report with { Status = ForceAdvice.ThroughImport(report.Status) }, form) + End);

    private static string? Exchange(string path, StatusForm form)
    {
        using var address = new ShortPath(path);
        using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        socket.SendTimeout = socket.ReceiveTimeout = (int)Patience.TotalMilliseconds;
        socket.Connect(PrivateUnixSocket.AddressOf(address.Path));
        using var stream = new NetworkStream(socket);
        if (stream.ReadByte() != ControlProtocol.Version)
        {
            return null;
        }

        stream.WriteByte((byte)form);
        socket.Shutdown(SocketShutdown.Send);
        using var answer = new StreamReader(stream);
        return answer.ReadToEnd();
    }
}
