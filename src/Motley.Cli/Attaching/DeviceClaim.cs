using Microsoft.Win32.SafeHandles;
using Motley.Devices.Linux;

namespace Motley.Cli.Attaching;

/// <summary>A block device that nothing else is using, held so that nothing can mount it.</summary>
internal sealed class DeviceClaim(SafeFileHandle device) : IDisposable
{
    /// <summary>udev opens a device for a moment after each change.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);

    /// <exception cref="MotleyException">The device is in use. The message says by what, and ends in the advice.</exception>
    public static async Task<DeviceClaim> TakeAsync(string path, string advice)
    {
        SafeFileHandle? device = null;
        await Waiting.UntilAsync(() => KernelUse(path) is not null || (device = TryClaim(path)) is not null, Patience);
        return device is not null ? new DeviceClaim(device) : throw new MotleyException(
            MotleyError.Busy,
            $"{path} {KernelUse(path) ?? ProcessUse(path) ?? "is in use, perhaps by a mount in a container. Stop that first."} {advice}");
    }

    public bool TryFlush() => Libc.Fsync(device) == 0;

    public void Dispose() => device.Dispose();

    private static SafeFileHandle? TryClaim(string path) => ProcessUse(path) is not null
        ? null
        : Libc.TryOpen(path, Libc.O_RDONLY | Libc.O_EXCL | Libc.O_CLOEXEC)
            ?? (Libc.LastError is var errno and not Errno.EBUSY ? throw new IOException($"{path} cannot be opened: {errno}") : null);

    private static string? KernelUse(string path) => FileStatus.Of(path) is { } status ? DiskUsers.InKernel(status.Identity) : null;

    /// <summary>A program need not claim a device to use it, so only looking can find one.</summary>
    private static string? ProcessUse(string path) => KernelFiles.Folders("/proc")
        .Where(process => char.IsAsciiDigit(Path.GetFileName(process)[0]))
        .Where(process => OpenFiles(process).Any(file => file == path || file.StartsWith($"{path}p", StringComparison.Ordinal)))
        .Select(process => $"is open in process {Path.GetFileName(process)} ({KernelFiles.Text($"{process}/comm")}). Stop it first.")
        .FirstOrDefault();

    private static string[] OpenFiles(string process)
    {
        try
        {
            return [.. Directory.GetFiles($"{process}/fd").Select(KernelFiles.LinkTarget).OfType<string>()];
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }
}
