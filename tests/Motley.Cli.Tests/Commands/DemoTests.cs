using Motley.Cli.Demo;

namespace Motley.Cli.Tests.Commands;

public class DemoTests : RigTest
{
    [Fact]
    public void The_demo_passes_and_leaves_nothing_behind()
    {
        var temporary = Directory.CreateDirectory(Rig.Folder[new string('t', 100)]);

        var result = Rig.Launch($"TMPDIR={temporary}", Rig.Program, "demo").Finish();

        Assert.Equal((0, ""), (result.ExitCode, result.Errors));
        Assert.Contains("Every check passed", result.Output);
        Assert.Empty(temporary.GetFileSystemInfos());
        Assert.False(Directory.Exists(Rig.Home));
    }

    [Fact]
    public void Ctrl_c_leaves_nothing_behind()
    {
        var demo = Rig.Launch($"TMPDIR={Rig.DiskFolder}", Rig.Program, "demo");
        demo.AwaitLine("1.");

        demo.Signal("INT");

        Assert.Equal(1, demo.Finish().ExitCode);
        Assert.Contains("interrupted", demo.Errors);
        Assert.Empty(Directory.GetFileSystemEntries(Rig.DiskFolder));
    }

    [Fact]
    public void Without_room_it_fails_and_says_where()
    {
        using var small = Mount.Tmpfs(16 * MiB);

        var result = Rig.Launch($"TMPDIR={small.Folder.Path}", Rig.Program, "demo").Finish();

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("TMPDIR", result.Errors);
        Assert.Empty(Directory.GetFileSystemEntries(small.Folder.Path));
    }

    [Fact]
    public async Task Its_check_notices_one_wrong_bit()
    {
        var sample = new Sample("v", Scheme.Parity1, (await Rig.MakePoolAsync(Rig.Disks(2))).Length);
        Rig.Serve();
        await sample.WriteAsync(Rig.Socket, default);
        await sample.VerifyAsync(Rig.Socket, default);

        sample.Bytes[^1] ^= 1;

        var failure = await Assert.ThrowsAsync<InvalidDataException>(() => sample.VerifyAsync(Rig.Socket, default));
        Assert.Contains($"Byte {sample.Bytes.Length - 1} ", failure.Message);
    }
}
