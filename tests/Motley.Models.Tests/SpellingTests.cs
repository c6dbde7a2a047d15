namespace Motley.Models.Tests;

public class SpellingTests
{
    [Theory]
    [InlineData("rmp", "rpm")]
    [InlineData("HEAD", "heads")]
    [InlineData("seek_curve", "seekCurve")]
    [InlineData("writeSeekCurv", "writeSeekCurve")]
    [InlineData("colour", null)]
    [InlineData("", null)]
    public void Suggests_only_a_word_that_is_near(string typed, string? meant) =>
        Assert.Equal(meant, Spelling.Nearest(typed, ["rpm", "heads", "seekCurve", "writeSeekCurve"]));
}
