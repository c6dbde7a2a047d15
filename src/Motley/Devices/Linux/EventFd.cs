using Microsoft.Win32.SafeHandles;

namespace Motley.Devices.Linux;

/// <summary>Lets any thread wake the one that waits on a <see cref="IoUring"/>, by writing an eventfd that the ring reads.</summary>
internal sealed class EventFd(SafeFileHandle events) : IDisposable
{
    private readonly IoVectors vectors = new();
    private readonly Memory<byte> count = new byte[sizeof(ulong)];

    public static EventFd? TryCreate() =>
        Libc.EventFd(0, Libc.O_CLOEXEC) is >= 0 and var descriptor ? new(new SafeFileHandle(descriptor, ownsHandle: true)) : null;

    /// <summary>Adds a request that ends once the bell has been pressed, even if that was before this call.</summary>
    public void ListenOn(IoUring ring, int tag)
    {
        vectors.Unpin();
        ring.Add(tag, isWrite: false, events, 0, vectors.Pin([count]));
    }

    public void Press() => _ = Libc.EventFdWrite(events, 1);

    /// <summary>No ring may be listening.</summary>
    public void Dispose()
    {
        vectors.Unpin();
        events.Dispose();
    }
}
