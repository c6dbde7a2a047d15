namespace Motley.Cli.Tests.Syntax;

public class UsageTests : RigTest
{
    [Theory]
    [InlineData("frobnicate", "frobnicate")]
    [InlineData("volume", "motley volume --help")]
    [InlineData("create tank", "motley create --help")]
    [InlineData("create ../tank disks/d0", "cannot name a pool")]
    [InlineData("create tank disks/d0 --froce", "--froce")]
    [InlineData("volume create tank a/b --size 1M", "cannot name a volume")]
    [InlineData("volume create tank v", "--size")]
    [InlineData("volume create tank v --size 1,5G", "not a size")]
    [InlineData("volume create tank v --size 1M --size 2M", "--size")]
    [InlineData("volume create tank v --size 1M --scheme raid9", "not a scheme")]
    [InlineData("volume create tank v --size 1M --mttdl soon", "soon")]
    [InlineData("volume resize tank v --size 0", "out of range")]
    [InlineData("serve tank --http-host nas", "Add --http")]
    [InlineData("serve tank --scrub-every 0", "or never")]
    [InlineData("serve tank --listen 10809", "not an address")]
    [InlineData("serve tank --socket --force", "--")]
    [InlineData("serve tank --tls-certificates pki", "Add --listen")]
    [InlineData("serve tank --insecure", "Add --listen")]
    [InlineData("serve tank --listen localhost:0 --insecure --tls-certificates pki", "Give one of them")]
    [InlineData("serve tank --read-only-volume a,b", "cannot name a volume")]
    public void Wrong_usage_exits_2_and_touches_nothing(string line, string expected)
    {
        Rig.Disks(1);
        var before = Rig.Fingerprint();

        Assert.Contains(expected, Rig.Fail(2, line.Split(' ')));
        Assert.Equal(before, Rig.Fingerprint());
        Assert.False(Directory.Exists(Rig.Home));
    }

    [Theory]
    [InlineData("status tank --json")]
    [InlineData("serve tank")]
    [InlineData("destroy tank")]
    [InlineData("volume create tank v --size 1M")]
    public void An_unknown_pool_is_refused_and_leaves_no_file(string line)
    {
        Assert.Contains("motley list", Rig.Refuse(line.Split(' ')));
        Assert.False(Directory.Exists(Rig.Home));
    }

    [Fact]
    public void Help_has_an_example_of_every_command_and_needs_none_of_its_arguments()
    {
        var help = Rig.Run();
        string[] commands = ["demo", "create", "import", "list", "destroy", "serve", "status", "volume create", "volume resize"];

        Assert.All(commands, command => Assert.Contains($"\n  motley {command}", help));
        Assert.Contains("\n  motley volume delete tank", Rig.Run("volume", "delete", "--help"));
    }
}
