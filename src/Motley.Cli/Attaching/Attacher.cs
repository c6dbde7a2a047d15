using Motley.Cli.Control;
using Motley.Hosting;

namespace Motley.Cli.Attaching;

/// <summary>Gives one volume a block device, and takes it away. It touches no device that it did not make.</summary>
internal sealed class Attacher(Machine machine, RunFiles files, string volume, Action<string> warn)
{
    private readonly DriverRoute _driver = new(machine);
    private readonly FuseRoute _fuse = new(machine);
    private readonly string _record = files.OfVolume(volume, "device");

    private string Words => $"{files.Pool} {volume}";

    /// <summary>The device that the volume has now, if that still works.</summary>
    public string? FindDevice() =>
        Attachment.Load(_record) is { } attachment && IsStillOurs(attachment) && attachment.IsConnected() ? attachment.Device : null;

    /// <summary>Keeps a device that still works, and replaces one that has lost its server.</summary>
    public async Task<Attachment> AttachAsync(ServerInfo server)
    {
        var export = Export.Of(files.Pool, volume, server);
        using var turn = await TakeTurnAsync();
        if (Attachment.Load(_record) is { } earlier && IsStillOurs(earlier))
        {
            if (earlier.IsConnected())
            {
                return earlier;
            }

            await RemoveAsync(earlier, $"It has lost its connection to the server. To get a new device then: motley attach {Words}");
        }

        IRoute route = await _driver.IsBestAsync() ? _driver : _fuse;
        var attachment = await route.ConnectAsync(export) with { Server = ProcessMark.Of(server.ProcessId) };
        try
        {
            attachment.Save(_record);
            return attachment;
        }
        catch
        {
            await route.DisconnectAsync(attachment.Device);
            throw;
        }
    }

    /// <summary>Returns the device that the volume had, if any. Needs no server.</summary>
    public async Task<string?> DetachAsync()
    {
        if (!File.Exists(_record))
        {
            return null;
        }

        using var turn = await TakeTurnAsync();
        if (Attachment.Load(_record) is { } attachment && IsStillOurs(attachment))
        {
            await RemoveAsync(attachment, $"No data was changed. Then: motley detach {Words}");
            return attachment.Device;
        }

        File.Delete(_record);
        return null;
    }

    private async Task RemoveAsync(Attachment attachment, string adviceIfBusy)
    {
        var device = attachment.Device;
        using (var claim = await ClaimAsync(attachment, adviceIfBusy))
        {
            if (!attachment.IsConnected() || !claim.TryFlush())
            {
                warn($"{device} could no longer write to {volume}. What had been flushed is safe. Check its file system with fsck.");
            }

            // Now that it is held open, it cannot pass to anyone else.
            if (IsStillOurs(attachment))
            {
                await RouteOf(attachment).DisconnectAsync(device);
            }
        }

        if (!await Waiting.UntilAsync(() => !IsStillOurs(attachment) && attachment.Relay?.IsRunning() is not true, Waiting.Long))
        {
            throw new MotleyException(
                MotleyError.Busy, $"{device} will go when the last program closes it. To see that it has: motley detach {Words}");
        }

        File.Delete(_record);
    }

    private async Task<DeviceClaim> ClaimAsync(Attachment attachment, string adviceIfBusy)
    {
        var path = machine.PathOf(attachment.Device);
        try
        {
            return await DeviceClaim.TakeAsync(path, adviceIfBusy);
        }
        catch (MotleyException) when (RouteOf(attachment) == _driver && !attachment.IsConnected() && IsStillOurs(attachment))
        {
            // The driver waits for ever for the answers that a dead server owes it, and umount with it. This fails those requests.
            await _driver.DisconnectAsync(attachment.Device);
            return await DeviceClaim.TakeAsync(path, adviceIfBusy);
        }
    }

    private IRoute RouteOf(Attachment attachment) => attachment.Relay is null ? _driver : _fuse;

    private bool IsStillOurs(Attachment attachment) =>
        attachment.BootId == Machine.BootId && RouteOf(attachment).MarkOf(attachment.Device) == attachment.Mark;

    private async Task<LockFile> TakeTurnAsync()
    {
        LockFile? turn = null;
        files.MakeFolder();
        await Waiting.UntilAsync(() => (turn = LockFile.TryTake(files.OfVolume(volume, "turn"))) is not null, Waiting.Long);
        return turn ?? throw new MotleyException(
            MotleyError.Busy, $"Another command is attaching or detaching {volume}. Nothing was changed. Try again when it has ended.");
    }
}
