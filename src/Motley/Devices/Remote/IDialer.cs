using Motley.Devices.Linux;

namespace Motley.Devices.Remote;

/// <summary>Reaches disks on other hosts. The engine speaks no network protocol, so it is given one of these.</summary>
internal interface IDialer
{
    /// <summary>The URI in a form that means the same in every folder.</summary>
    /// <exception cref="MotleyException">It is malformed. The message does not repeat it, as it may hold a secret.</exception>
    string Resolve(string uri);

    /// <summary>Equal for two URIs whose text shows that they name one disk.</summary>
    string Identify(string uri);

    /// <summary>Connects within a bounded time, and writes nothing.</summary>
    /// <exception cref="MotleyException">The disk cannot be reached, or is not fit for this access.</exception>
    Task<IConnectedDisk> DialAsync(string uri, DiskAccess access);
}

/// <summary>
/// A disk over one connection. Writes that were not flushed may be lost along with that, so it is never made again: from then on every
/// request ends as <see cref="IoStatus.Gone"/>, those in flight included.
/// </summary>
internal interface IConnectedDisk : IDisk
{
    /// <summary>
    /// Takes the disk for gone. The task completes once the server has answered every write that it was sent, or the connection has
    /// ended. Until then the server may still carry them out.
    /// </summary>
    Task AbandonAsync();
}
