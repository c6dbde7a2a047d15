using Motley.Cli.Control;

namespace Motley.Cli.Tests.Completing;

public class CompletionTests : RigTest
{
    /// <summary>Types each argument and a Tab into a real terminal, and prints the words that the line then has.</summary>
    private const string Typist = """
        zmodload zsh/zpty
        zpty shell "TERM=dumb $1"
        zpty -w shell "$2; echo rea''dy"
        zpty -r shell seen '*ready*'
        for line in "${@:3}"; do
            zpty -w shell "$line"$'\t\C-a'"printf '[%s]' "$'\C-e'" >>typed; echo >>typed; echo do''ne"
            zpty -r shell seen '*done*'
        done
        cat typed
        """;

    private static readonly string[] Lines = ["motley stat", "motley scrub ta", "motley volume create --scheme=str", "motley import Zo"];

    [Theory]
    [InlineData("de", "demo destroy detach")]
    [InlineData("comp", "completion")]
    [InlineData("volume re", "resize")]
    [InlineData("status tank ", "--json --history --help")]
    [InlineData("volume create tank v --thin --scheme par", "parity1 parity2 parity3")]
    [InlineData("volume create tank v --size ", "max")]
    [InlineData("create tank a.img ", ":files")]
    [InlineData("completion ", "bash zsh fish")]
    [InlineData("frobnicate ", "")]
    public void Words_come_from_the_commands_themselves(string line, string expected)
    {
        var choices = Rig.Run(["complete", "--", .. line.Split(' ')]);

        Assert.Equal(expected.Split(' ').Order(), choices.Split('\n').Order());
        Assert.False(Directory.Exists(Rig.Home));
    }

    [Fact]
    public async Task Pools_are_named_even_if_they_are_busy_or_broken()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        File.WriteAllText(Path.Combine(Rig.Home, "pools/torn.json"), "{");
        using var turn = new RunFiles(Rig.Home, "tank").TryTakeTurn();

        Assert.Equal("tank\ntorn", Rig.Run("complete", "--", "scrub", "--limit", "5M", "--background", "t"));
    }

    [Theory]
    [InlineData("bash --norc", "HISTFILE=; source <(motley completion bash)")]
    [InlineData("zsh -f", "bindkey -e; autoload compinit; compinit -D -u; source <(motley completion zsh)")]
    [InlineData("zsh -f", "bindkey -e; motley completion zsh >_motley; fpath+=$PWD; autoload compinit; compinit -D -u")]
    public async Task The_tab_key_completes_commands_pools_schemes_and_paths(string shell, string setup)
    {
        var typed = await RunAsync(["zsh", "-fc", Typist, "typist", shell, setup, .. Lines]);

        Assert.Equal(
            ["[motley][status]", "[motley][scrub][tank]", "[motley][volume][create][--scheme=stripe]", "[motley][import][Zoe's a.img]"],
            typed);
    }

    [Theory]
    [InlineData("bash --norc", "HISTFILE=; source <(motley completion bash)")]
    [InlineData("zsh -f", "bindkey -e; autoload compinit; compinit -D -u; source <(motley completion zsh)")]
    public async Task The_tab_key_completes_a_snapshot_after_its_at_sign(string shell, string setup)
    {
        var typed = await RunAsync(["zsh", "-fc", Typist, "typist", shell, setup, "motley snapshot delete tank v@mo"], () =>
        {
            Rig.Serve();
            Rig.Run("snapshot", "create", "tank", "v@monday");
        });

        Assert.Equal(["[motley][snapshot][delete][tank][v@monday]"], typed);
    }

    [Fact]
    public async Task Fish_completes_them_too()
    {
        const string script = "motley completion fish | source; for line in $argv; complete --do-complete $line; end";

        var offered = await RunAsync(["fish", "--no-config", "--command", script, .. Lines]);

        Assert.Equal(["status", "tank", "--scheme=stripe", "Zoe's a.img"], offered.Select(line => line.Split('\t')[0]));
    }

    private async Task<string[]> RunAsync(string[] command, Action prepare = null)
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        prepare?.Invoke();
        File.WriteAllText(Rig.Folder["Zoe's a.img"], "");
        File.CreateSymbolicLink(Rig.Folder["motley"], Rig.Program);
        return Rig.Launch([$"HOME={Rig.Folder.Path}", $"PATH={Rig.Folder.Path}:/usr/bin:/bin", .. command]).Finish().Output.Split('\n');
    }
}
