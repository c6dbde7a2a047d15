using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Serving;
using Motley.Cli.Syntax;
using Motley.Primitives;

namespace Motley.Cli.Demo;

/// <summary>The demo. It uses the real server through NBD, and says nothing that it has not just checked.</summary>
internal sealed class DemoScript(DemoFolder stage, Terminal terminal, CancellationToken cancellation)
{
    private const string PoolName = "demo";
    private const int Mebibyte = 1 << 20;
    private const int RottenBlocks = 100;

    private static readonly int[] DiskMebibytes = [48, 64, 80, 96, 128, 160];

    private readonly Sample[] _samples =
        [new("photos", Scheme.Parity2, 32 * Mebibyte), new("taxes", Scheme.Mirror3, 8 * Mebibyte)];

    /// <exception cref="InvalidDataException">A check failed.</exception>
    public async Task TellAsync()
    {
        await PoolDisksAsync();
        await FillVolumesAsync();
        var status = await RollBackAsync(_samples[1]);

        // The disks that hold the most have the most to lose.
        var disks = status.Disks.OrderByDescending(disk => disk.UsedBytes).Select(disk => disk.Path).ToList();
        await RotAsync(disks[0]);
        await DeleteAsync(disks[1..3]);
        terminal.Heading("Every check passed: nothing was lost.");
        terminal.Say("To pool disks of your own: motley create POOL DISK...");
    }

    private static void Check(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw new InvalidDataException(otherwise);
        }
    }

    private async Task PoolDisksAsync()
    {
        terminal.Heading($"1. Pool {DiskMebibytes.Length} disks that do not match");
        var disks = DiskMebibytes.Select(size => stage.AddDisk($"disk-{size}M", size * Mebibyte)).ToList();
        Note($"They are files of {Prose.List(DiskMebibytes.Select(size => $"{size}"))} MiB in {stage.Folder}.");
        await using var pool = await Pool.CreateAsync(PoolName, disks, stage.Options);
        Note(StatusSummary.Room(await pool.GetStatusAsync()));
    }

    private Task<PoolStatus> FillVolumesAsync() => WhileServingAsync(async socketPath =>
    {
        terminal.Heading("2. Make two volumes, and fill them with random bytes through NBD");
        foreach (var sample in _samples)
        {
            var request = new CreateVolume(sample.Name, sample.Bytes.Length, sample.Scheme.ToString(), IsThin: false);
            var volume = (await new PoolAccess(PoolName, stage.Options).CarryOutAsync(request)).Volume(sample.Name);
            await sample.WriteAsync(socketPath, cancellation);
            Note($"{volume.Name} is {Sizes.Describe(volume.SizeBytes)} of {volume.Scheme}, and {Prose.Safety(volume)}.");
        }
    });

    private Task<PoolStatus> RollBackAsync(Sample sample) => WhileServingAsync(async socketPath =>
    {
        terminal.Heading($"3. Take a snapshot of {sample.Name}, overwrite it by mistake, and roll back");
        var (access, snapshot) = (new PoolAccess(PoolName, stage.Options), new SnapshotName(sample.Name, "before"));
        await access.CarryOutAsync(new CreateSnapshots([snapshot]));
        var mistake = new Sample(sample.Name, sample.Scheme, Mebibyte);
        await mistake.WriteAsync(socketPath, cancellation);
        await mistake.VerifyAsync(socketPath, cancellation);
        Note($"Took {snapshot}, and then overwrote {Sizes.Describe(mistake.Bytes.Length)} of {sample.Name}.");

        await access.CarryOutAsync(new RollBack(snapshot));
        await sample.VerifyAsync(socketPath, cancellation);
        Note($"Rolled back: all {sample.Bytes.Length:N0} bytes are as they were.");
    });

    private async Task RotAsync(string path)
    {
        terminal.Heading($"4. Damage {Path.GetFileName(path)} behind Motley's back");
        var rot = BitRot.Inflict(path, _samples[0].Bytes, RottenBlocks);
        Check(rot.Blocks == RottenBlocks, $"Only {rot.Blocks} blocks of {_samples[0].Name} were found on {path}.");
        Note($"Flipped a bit in each of {rot.Blocks} blocks of {_samples[0].Name}.");

        var status = await WhileServingAsync(VerifyAsync);
        var caught = status.Disks.Single(disk => disk.Path == path).ChecksumErrors;
        Check(caught >= rot.Blocks, $"Only {caught} damaged blocks were counted against {path}.");
        Check(status.Disks.Sum(disk => disk.ChecksumErrors) == caught, "A sound disk was blamed.");
        Note($"Checksums caught {caught} damaged blocks, and blamed only that disk.");

        var repaired = rot.CountRepaired();
        Check(repaired == rot.Blocks, $"Only {repaired} of the damaged blocks were repaired.");
        Note($"Reading repaired them: all {repaired} are right again in the file.");
    }

    private async Task DeleteAsync(List<string> paths)
    {
        terminal.Heading($"5. Delete {Prose.List(paths.Select(path => Path.GetFileName(path)))}");
        paths.ForEach(File.Delete);
        var status = await WhileServingAsync(VerifyAsync);
        var missing = status.Disks.Where(disk => disk.State == DiskState.Missing).Select(disk => disk.Path);
        Check(status.State == Health.Degraded && missing.ToHashSet().SetEquals(paths), "The pool does not report the loss.");
        Note($"The pool says that it is {Prose.Word(status.State)}. {StatusSummary.Safety(status)}");
    }

    private async Task VerifyAsync(string socketPath)
    {
        foreach (var sample in _samples)
        {
            await sample.VerifyAsync(socketPath, cancellation);
            Note($"Read {sample.Name} back: all {sample.Bytes.Length:N0} bytes match.");
        }
    }

    /// <summary>Each step has a server of its own, so that what it reads comes from the disks and not from a cache.</summary>
    private async Task<PoolStatus> WhileServingAsync(Func<string, Task> use)
    {
        cancellation.ThrowIfCancellationRequested();
        await using var server = await Server.StartAsync(PoolName, new Addresses(null, null), stage.Options);
        await use(server.Info.SocketPath!);
        return (await server.DescribeAsync()).Status;
    }

    private void Note(string line) => terminal.Say($"   {line}");
}
