using Motley.Cli.Syntax;

namespace Motley.Cli.Tests.Syntax;

public class SizeSyntaxTests
{
    [Theory]
    [InlineData("512", 512)]
    [InlineData("512B", 512)]
    [InlineData("1k", 1024)]
    [InlineData("1KB", 1000)]
    [InlineData("3 MiB", 3 << 20)]
    [InlineData("3\u00a0mib", 3 << 20)]
    [InlineData(" 2gb ", 2_000_000_000)]
    [InlineData("1.5T", 3L << 39)]
    [InlineData(".5G", 1 << 29)]
    [InlineData("4 TB", 4_000_000_000_000)]
    [InlineData("0.0001K", 1)]
    [InlineData("9223372036854775807", long.MaxValue)]
    public void A_size_is_binary_unless_it_is_written_as_drives_are_sold(string text, long bytes) =>
        Assert.Equal(bytes, SizeSyntax.ParseOrMax(text).Bytes);

    [Fact]
    public void Max_is_no_size_at_all() => Assert.Null(SizeSyntax.ParseOrMax("Max").Bytes);

    [Theory]
    [InlineData("")]
    [InlineData("G")]
    [InlineData("0")]
    [InlineData("0.0T")]
    [InlineData("-1G")]
    [InlineData("1.5")]
    [InlineData("1,5G")]
    [InlineData("1,000")]
    [InlineData("1e3")]
    [InlineData("1iB")]
    [InlineData("1GG")]
    [InlineData("50%")]
    [InlineData("\u0661G")]
    [InlineData("8E")]
    [InlineData("9223372036854775808")]
    [InlineData("99999999999999999999999999999999T")]
    public void Anything_else_is_refused_by_name(string text) =>
        Assert.Contains($"'{text}'", Assert.Throws<FormatException>(() => SizeSyntax.ParseOrMax(text)).Message);
}
