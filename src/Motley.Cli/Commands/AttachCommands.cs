using System.CommandLine;
using System.Runtime.InteropServices;
using Motley.Cli.Attaching;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;
using Motley.Hosting;

namespace Motley.Cli.Commands;

internal static class AttachCommands
{
    private const int SectorBytes = 512;

    public static Command Attach(Terminal terminal) =>
        Define(terminal, "attach", "Give a served volume a block device on this host, and print its path.", AttachAsync);

    public static Command Detach(Terminal terminal) =>
        Define(terminal, "detach", "Flush a volume's block device, and take it away.", DetachAsync);

    private static Verb Define(Terminal terminal, string verb, string description, Func<Terminal, PoolAccess, string, Task> run)
    {
        var pool = CommonOptions.Pool();
        var volume = CommonOptions.Word("VOLUME", "The volume's name, or VOLUME@NAME for a snapshot.", SnapshotName.OrVolume);
        var command = new Verb(verb, description, "tank photos") { pool, volume };
        command.SetAction(given => Environment.IsPrivilegedProcess
            ? run(terminal, PoolAccess.For(given.GetRequiredValue(pool), terminal), given.GetRequiredValue(volume))
            : throw NotRoot($"{verb} {given.GetRequiredValue(pool)} {given.GetRequiredValue(volume)}"));
        return command;
    }

    private static async Task AttachAsync(Terminal terminal, PoolAccess access, string volume)
    {
        var report = await access.InTurnAsync<Report?>(ifServed: served => served, () => Task.FromResult<Report?>(null));
        if (report?.Server is not { IsWorker: false } server)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"Pool '{access.Name}' is not being served. Nothing was changed. Start its server first: motley serve {access.Name}");
        }

        var sizeBytes = volume.Contains('@') ? report.Snapshot(SnapshotName.Parse(volume)).SizeBytes : report.Volume(volume).SizeBytes;

        // A device that is made but not yet noted could never be detached.
        using var unheeded = new Interruption(PosixSignal.SIGINT, PosixSignal.SIGTERM, PosixSignal.SIGHUP);
        var attachment = await new Attacher(Machine.Local, access.Files, volume, terminal.Warn).AttachAsync(server);
        terminal.Say(attachment.Device);
        if (Machine.Local.Attribute(attachment.Device, "size") != $"{sizeBytes / SectorBytes}")
        {
            terminal.Warn($"{volume} has grown since it was attached. To use its new size, detach it and attach it again.");
        }

        if (!IoFlusher.Covers(server.ProcessId) || (attachment.Relay is { } relay && !IoFlusher.Covers(relay.Id)))
        {
            terminal.Warn(
                $"If memory runs short, heavy writing to {attachment.Device} could hang this host. To guard against that, run both " +
                "serve and attach as root with the capability CAP_SYS_RESOURCE, on Linux 5.6 or later.");
        }
    }

    private static async Task DetachAsync(Terminal terminal, PoolAccess access, string volume)
    {
        if (await new Attacher(Machine.Local, access.Files, volume, terminal.Warn).DetachAsync() is { } device)
        {
            terminal.Say($"Detached {volume} from {device}.");
            return;
        }

        // A mistyped pool is an error.
        _ = new HostRecordFile(terminal.Defaults.Home, access.Name).Load();
        terminal.Say($"No volume of {access.Name} is attached as '{volume}'. Nothing was changed.");
    }

    /// <summary>Root has another home, and would not find this user's pools there.</summary>
    private static MotleyException NotRoot(string words) => new(
        MotleyError.Refused,
        "Only root can make or remove a block device. Nothing was changed. " +
        $"Run: sudo MOTLEY_HOME={Quoting.ForShell(Path.GetFullPath(new PoolOptions().Home))} motley {words}");
}
