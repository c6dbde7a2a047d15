using Motley.Cli.Output;

namespace Motley.Cli.Tests.Output;

public class QuotingTests
{
    [Theory]
    [InlineData("plain é 盘 [red]", "plain é 盘 [red]")]
    [InlineData("a\u001b[2Jb\n", @"a\x1b[2Jb\x0a")]
    [InlineData("\u009b\u202e", @"\xc2\x9b\xe2\x80\xae")]
    public void Only_what_could_act_on_a_terminal_is_escaped(string text, string expected) =>
        Assert.Equal(expected, Quoting.Printable(text));

    [Theory]
    [InlineData("/disks/a-1.img")]
    [InlineData("it's $HOME \\ * \"é\"")]
    [InlineData("it's\na \\n \u202e1")]
    [InlineData("")]
    public void A_shell_reads_a_quoted_word_as_it_was(string word) =>
        Assert.Equal($"<{word}>", Tool.Run("bash", "-c", $"printf '<%s>' {Quoting.Printable(Quoting.ForShell(word))}"));
}
