using System.Text;
using Microsoft.Win32.SafeHandles;
using Motley.Devices.Linux;
using Motley.Nbd.Listening;
using static System.IO.Path;

namespace Motley.Cli.Control;

/// <summary>
/// A name for a socket that fits in a socket address, however deep its folder. A long path is reached through a descriptor of
/// the folder, as <c>/proc/PID/fd/N/NAME</c>. That works for all of this user's processes, until it is disposed.
/// </summary>
internal sealed class ShortPath : IDisposable
{
    private readonly SafeFileHandle? _folder;

    public ShortPath(string fullPath)
    {
        if (Encoding.UTF8.GetByteCount(fullPath) > PrivateUnixSocket.MaxPathBytes)
        {
            _folder = Libc.TryOpen(GetDirectoryName(fullPath)!, Libc.O_RDONLY | Libc.O_CLOEXEC);
        }

        Path = _folder is null
            ? fullPath
            : $"/proc/{Environment.ProcessId}/fd/{_folder.DangerousGetHandle()}/{GetFileName(fullPath)}";
    }

    public string Path { get; }

    public void Dispose() => _folder?.Dispose();
}
