using System.Net;
using System.Net.Sockets;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Motley.Nbd.Listening;

/// <summary>
/// A bound Unix socket that only its owner can open. Clients are refused until someone calls <see cref="Socket.Listen()"/>.
/// Disposing removes the file.
/// </summary>
internal sealed class PrivateUnixSocket : IDisposable
{
    /// <summary>The kernel has room for 108 bytes, and the last is a terminator.</summary>
    public const int MaxPathBytes = 107;

    private readonly string _fullPath;
    private FileIdentity? _file;

    private PrivateUnixSocket(string path) => _fullPath = Path.GetFullPath(path);

    public Socket Socket { get; } = NewSocket(SocketType.Stream);

    /// <summary>Replaces the leftover of a dead server. Anything else at the path is refused and left alone.</summary>
    /// <param name="path">The socket's file.</param>
    /// <param name="listens">Whether to listen at once, for a script that connects as soon as it sees the file.</param>
    public static PrivateUnixSocket Claim(string path, bool listens = false)
    {
        var address = AddressOf(path);
        var claim = new PrivateUnixSocket(path);
        try
        {
            claim.Bind(path, address, listens);
            return claim;
        }
        catch (Exception failure)
        {
            claim.Dispose();
            throw failure as MotleyException ?? Explain(path, failure);
        }
    }

    /// <summary>Fails where <see cref="Claim"/> would, but puts no socket at a path that had none. Removes a leftover.</summary>
    public static void CheckClaimable(string path)
    {
        AddressOf(path);
        if (FileIdentity.Of(path) is not null)
        {
            Claim(path).Dispose();
            return;
        }

        try
        {
            var trial = Path.Join(Path.GetDirectoryName(Path.GetFullPath(path)), $".motley-{Guid.NewGuid():N}");
            File.OpenHandle(trial, FileMode.CreateNew, FileAccess.Write, options: FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw Explain(path, failure);
        }
    }

    /// <summary>The address of a socket file, or a clear error if no socket can have this path.</summary>
    public static UnixDomainSocketEndPoint AddressOf(string path)
    {
        if (path.Length == 0 || path.Contains('\0'))
        {
            throw new MotleyException(MotleyError.InvalidArgument, "A socket path cannot be empty or hold a NUL character.");
        }

        var pathBytes = Encoding.UTF8.GetByteCount(path);
        return pathBytes <= MaxPathBytes
            ? new UnixDomainSocketEndPoint(path)
            : throw new MotleyException(
                MotleyError.InvalidArgument,
                $"The socket path {path} is {pathBytes} bytes long, and Linux allows {MaxPathBytes}. Choose a shorter one.");
    }

    public void Dispose()
    {
        // If our file was removed, the path may since have gone to another server.
        if (_file is not null && _file == FileIdentity.Of(_fullPath))
        {
            try
            {
                File.Delete(_fullPath);
            }
            catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
            {
                // A leftover does no harm: the next claim replaces it.
            }
        }

        _file = null;
        Socket.Dispose();
    }

    private static Socket NewSocket(SocketType type) => new(AddressFamily.Unix, type, ProtocolType.Unspecified);

    /// <summary>
    /// A stream probe is refused alike by a dead server's file and by a live server that is not listening yet. A datagram probe
    /// tells them apart, and disturbs nobody: Linux answers "wrong type" as long as any stream socket is bound to the file.
    /// </summary>
    private static bool IsLeftover(EndPoint address)
    {
        using var probe = NewSocket(SocketType.Dgram);
        try
        {
            probe.Connect(address);
            return false;
        }
        catch (SocketException answer) when (answer.SocketErrorCode is SocketError.ConnectionRefused or SocketError.ProtocolType)
        {
            return answer.SocketErrorCode == SocketError.ConnectionRefused;
        }
    }

    private static MotleyException InUse(string path) =>
        new(MotleyError.Busy, $"Another server is using the socket {path}. Stop it, or choose another path.");

    private static MotleyException Explain(string path, Exception failure) => failure switch
    {
        SocketException { SocketErrorCode: SocketError.AddressAlreadyInUse } => InUse(path),
        _ when !Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(path))) =>
            new(MotleyError.NotFound, $"There is no folder for the socket {path}. Make it, or choose another path."),
        _ => new(MotleyError.Refused, $"Cannot make the socket {path} ({failure.Message}). Choose another path."),
    };

    private void Bind(string path, UnixDomainSocketEndPoint address, bool listens)
    {
        // Linux makes the file with the socket's own mode, so the file is private from its first instant.
        using (var handle = new SafeFileHandle(Socket.Handle, ownsHandle: false))
        {
            File.SetUnixFileMode(handle, UnixFileMode.UserRead | UnixFileMode.UserWrite);
        }

        using var turn = NewSocket(SocketType.Stream);
        if (FileIdentity.Of(path) is { } found)
        {
            if (!found.IsSocket)
            {
                throw new MotleyException(
                    MotleyError.Refused, $"{path} exists and is not a socket. Move it away, or choose another path.");
            }

            // Of two servers that find the same leftover, one could delete the other's new socket. An abstract address is a
            // lock that needs no file and dies with its holder.
            turn.Bind(new UnixDomainSocketEndPoint($"\0motley-replacing-{found.Device}-{found.Inode}"));
            if (!IsLeftover(address))
            {
                throw InUse(path);
            }

            File.Delete(path);
        }

        Socket.Bind(new UnownedAddress(address));
        if (listens)
        {
            Socket.Listen();
        }

        _file = FileIdentity.Of(path);
    }

    /// <summary>Hides the path from .NET, which on closing would delete whatever is there by then.</summary>
    private sealed class UnownedAddress(UnixDomainSocketEndPoint address) : EndPoint
    {
        public override AddressFamily AddressFamily => AddressFamily.Unix;

        public override SocketAddress Serialize() => address.Serialize();

        public override EndPoint Create(SocketAddress socketAddress) => address.Create(socketAddress);
    }
}
