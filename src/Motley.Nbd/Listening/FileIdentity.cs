using System.Runtime.InteropServices;

namespace Motley.Nbd.Listening;

/// <summary>Which file a path names, and whether it is a socket. .NET tells neither.</summary>
internal readonly partial record struct FileIdentity(ulong Device, ulong Inode, bool IsSocket)
{
    private const int AtWorkingDirectory = -100;
    private const int AtSymlinkNoFollow = 0x100;
    private const uint WantTypeAndInode = 0x101;
    private const ushort TypeMask = 0xf000;
    private const ushort SocketType = 0xc000;

    /// <summary>Null if nothing can be seen there. A link is not followed.</summary>
    public static FileIdentity? Of(string path) =>
        Statx(AtWorkingDirectory, path, AtSymlinkNoFollow, WantTypeAndInode, out var status) == 0
            ? new FileIdentity(status.Device, status.Inode, (status.Mode & TypeMask) == SocketType)
            : null;

    // Unlike stat, statx has one layout on every architecture.
    [LibraryImport("libc", EntryPoint = "statx", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Statx(int directory, string path, int flags, uint mask, out Status status);

    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private struct Status
    {
        [FieldOffset(28)]
        public ushort Mode;

        [FieldOffset(32)]
        public ulong Inode;

        [FieldOffset(136)]
        public ulong Device;
    }
}
