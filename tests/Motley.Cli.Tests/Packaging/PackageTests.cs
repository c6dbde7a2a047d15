namespace Motley.Cli.Tests.Packaging;

/// <summary>These pack what has been built, so the launcher must not be building it again meanwhile.</summary>
[Collection(nameof(LauncherTests))]
public class PackageTests
{
    [Fact]
    public void The_tool_passes_its_demo_outside_the_checkout_and_a_program_builds_against_the_library() => Assert.Equal(
        "tool: passed\nlibrary: passed", Tool.Run(Checkout.PathOf("scripts/test-packages"), "--no-build", "tool", "library"));

    [Fact]
    public void Systemd_finds_no_fault_in_the_unit()
    {
        using var folder = new TempFolder();
        var unit = File.ReadAllText(Checkout.PathOf("packaging/motley@.service"));
        File.WriteAllText(folder["motley@.service"], unit.Replace("/usr/bin/motley", $"\"{Rig.Program}\""));

        var verdict = Tool.Try("systemd-analyze", "verify", "--man=no", $"{folder["motley@.service"]}:motley@tank.service");

        // It reports a mistyped setting without failing, and may have things to say of this machine's own units.
        Assert.True(verdict.ExitCode == 0, verdict.Errors);
        Assert.DoesNotContain("motley@", verdict.Errors);
    }
}
