namespace Motley.Cli.Tests.Replication;

/// <summary>For tests with the pools "tank" and "backup", each with a volume "v" sooner or later.</summary>
public abstract class ReplicationTest : RigTest
{
    /// <summary>Returns what tank's volume holds.</summary>
    private protected async Task<byte[]> MakePoolsAsync()
    {
        await (await Pool.CreateAsync("backup", Rig.Disks(3, "b"), Rig.Options)).DisposeAsync();
        return await Rig.MakePoolAsync(Rig.Disks(3));
    }

    /// <summary>Overwrites some blocks of a pool that is not served, and the same of <paramref name="data"/>.</summary>
    private protected async Task ChangeAsync(byte[] data, int seed, string name = "tank")
    {
        await using var pool = await Pool.OpenAsync(name, Rig.Options);
        Noise(64 * KiB, seed).CopyTo(data, seed * 64 * KiB);
        await pool.GetVolume("v").WriteAsync(seed * 64 * KiB, data.AsMemory(seed * 64 * KiB, 64 * KiB));
    }

    /// <summary>Runs a line in a shell that knows <c>motley</c>.</summary>
    private protected ToolResult Shell(string line)
    {
        if (!File.Exists(Rig.Folder["motley"]))
        {
            File.CreateSymbolicLink(Rig.Folder["motley"], Rig.Program);
        }

        return Rig.Launch("bash", "-o", "pipefail", "-c", $"PATH=$PWD:$PATH; {line}").Finish();
    }

    private protected string Succeed(string line)
    {
        var result = Shell(line);
        Assert.True(result.ExitCode == 0, $"{line}: {result}");
        return result.Output;
    }

    private protected string Fail(string line, int exitCode = 1)
    {
        var result = Shell(line);
        Assert.True(result.ExitCode == exitCode, $"{line}: {result}");
        Assert.DoesNotMatch("Exception|internal error", result.Errors);
        return result.Errors;
    }

    private protected async Task<List<string>> SnapshotsAsync(string pool) =>
        [.. (await Pool.InspectAsync(pool, Rig.Options)).Volumes.SelectMany(volume => volume.Snapshots).Select(snapshot => snapshot.Name)];
}
