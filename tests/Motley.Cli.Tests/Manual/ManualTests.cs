namespace Motley.Cli.Tests.Manual;

public class ManualTests : RigTest
{
    /// <summary>The first is what runs this test, and the others have long tests of their own.</summary>
    private static readonly string[] RunElsewhere = ["scripts/test", "./motley demo", "./motley reproduce"];

    [Fact]
    public void The_steps_of_the_page_on_rescue_work_in_order()
    {
        var result = Reader.Follow(Rig, Reader.LinesOf("docs/tasks/rescue.md"));

        Assert.True(result.ExitCode == 0, result.ToString());
        Assert.Contains("a.bak is not in use", result.Errors);
        Assert.Contains("has the current format already", result.Output);
    }

    [Fact]
    public void The_commands_of_the_README_work_in_order()
    {
        using var attachments = new Attachments(Rig);

        var result = Reader.Follow(Rig, Reader.LinesOf("README.md").Where(line => !RunElsewhere.Contains(line.Split('#')[0].Trim())));

        Assert.True(result.ExitCode == 0, result.ToString());
        Assert.Equal("healthy", Rig.Status().State());
    }

    [Fact]
    public void Files_on_an_attached_volume_outlast_a_disk_as_the_manual_writes_it()
    {
        using var attachments = new Attachments(Rig);

        var result = Reader.Follow(Rig, Reader.LinesOf("docs/tasks/attach.md"));

        Assert.True(result.ExitCode == 0, result.ToString());
        Assert.Contains("+ diff -r", result.Errors);
        Assert.Equal("failed", Rig.Status().Disk(Rig.Folder["b.img"]).State());
    }

    [Theory]
    [InlineData("./motley status tank")]
    [InlineData("./motley serve tank &")]
    public void A_line_that_fails_is_noticed(string line)
    {
        var result = Reader.Follow(Rig, [line, "echo went on"]);

        Assert.Equal((1, ""), (result.ExitCode, result.Output));
    }
}
