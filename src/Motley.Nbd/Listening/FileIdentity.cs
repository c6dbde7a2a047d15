using Motley.Devices.Linux;

namespace Motley.Nbd.Listening;

/// <summary>Which file a path names, and whether it is a socket. .NET tells neither.</summary>
internal readonly record struct FileIdentity(DeviceNumber Device, ulong Inode, bool IsSocket)
{
    /// <summary>Null if nothing can be seen there. A link is not followed.</summary>
    public static FileIdentity? Of(string path) =>
        FileStatus.WithoutFollowing(path) is { } status ? new(status.Host, status.Inode, status.Kind == FileKind.Socket) : null;
}
