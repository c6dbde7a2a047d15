using System.Diagnostics;

namespace Motley.Cli.Attaching;

/// <summary>
/// For a kernel with no NBD driver.
/// <code>
///   loop device --> a file --> nbdfuse --> server
/// </code>
/// A flush of the device is an fsync of the file, which nbdfuse sends on as an NBD flush. The file is unmounted as soon as the device
/// has it open. So nothing else can reach it, and nbdfuse ends by itself when the device lets go.
/// </summary>
internal sealed class FuseRoute(Machine machine) : IRoute
{
    public const string Program = "nbdfuse";

    private const string Advice = "This needs FUSE and loop devices, which a container must be given. Try: modprobe -a fuse loop";

    /// <summary>It must outlive the terminal, and must not keep a pipe of this command open. It aborts if its server dies.</summary>
    private const string Detached = """ulimit -c 0; cd /; exec "$@" </dev/null >"$0" 2>&1""";

    private string Losetup => machine.Require("losetup", package: "mount");

    public async Task<Attachment> ConnectAsync(Export export)
    {
        var (nbdfuse, losetup) = (machine.Require(Program, package: "libnbd-bin fuse3"), Losetup);
        var (setsid, umount) = (machine.Require("setsid", package: "util-linux"), machine.Require("umount", package: "mount"));
        var folder = Directory.CreateTempSubdirectory("motley-");
        var (mountPoint, log) = (folder.CreateSubdirectory("export").FullName, Path.Join(folder.FullName, "log"));
        var name = $"motley:{export.Pool}:{export.Volume}:{Guid.NewGuid():N}";
        var file = Path.Join(mountPoint, name);
        using var relay = Process.Start("/bin/sh", ["-c", Detached, log, setsid, nbdfuse, file, export.Uri]);
        try
        {
            await Waiting.UntilAsync(() => relay.HasExited || File.Exists(file), Waiting.Long);
            if (!File.Exists(file))
            {
                throw Machine.Failed(Program, relay.HasExited ? File.ReadAllText(log) : "it did not get ready", Advice);
            }

            // Direct I/O keeps a second copy of each dirty page out of memory.
            var device = await Machine.RunAsync(losetup, ["--find", "--show", "--direct-io=on", file], Advice);
            return new Attachment(device, name, ProcessMark.Of(relay.Id));
        }
        catch
        {
            relay.Kill();
            throw;
        }
        finally
        {
            await Machine.TryRunAsync(umount, "--lazy", "--no-canonicalize", mountPoint);
            Directory.Delete(mountPoint);
            folder.Delete(recursive: true);
        }
    }

    /// <summary>The name of its file, which no other file has had. The kernel may add " (deleted)".</summary>
    public string MarkOf(string device) => Path.GetFileName(machine.Attribute(device, "loop/backing_file")).Split(' ')[0];

    public Task DisconnectAsync(string device) => Machine.RunAsync(Losetup, ["--detach", device], "To see its state: losetup --list");
}
