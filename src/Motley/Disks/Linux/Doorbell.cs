using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Motley.Disks.Linux;

/// <summary>Lets any thread wake the one that waits on a <see cref="Ring"/>, by writing an eventfd that the ring reads.</summary>
internal sealed partial class Doorbell(SafeFileHandle events) : IDisposable
{
    private readonly IoVectors vectors = new();
    private readonly Memory<byte> count = new byte[sizeof(ulong)];

    public static Doorbell? TryCreate() =>
        EventFd(0, Libc.O_CLOEXEC) is >= 0 and var descriptor ? new(new SafeFileHandle(descriptor, ownsHandle: true)) : null;

    /// <summary>Adds a request that ends once the bell has been pressed, even if that was before this call.</summary>
    public void ListenOn(Ring ring, int tag)
    {
        vectors.Unpin();
        ring.Add(tag, isWrite: false, events, 0, vectors.Pin([count]));
    }

    public void Press() => _ = EventFdWrite(events, 1);

    /// <summary>No ring may be listening.</summary>
    public void Dispose()
    {
        vectors.Unpin();
        events.Dispose();
    }

    [LibraryImport("libc", EntryPoint = "eventfd")]
    private static partial int EventFd(uint count, int flags);

    [LibraryImport("libc", EntryPoint = "eventfd_write")]
    private static partial int EventFdWrite(SafeFileHandle events, ulong count);
}
