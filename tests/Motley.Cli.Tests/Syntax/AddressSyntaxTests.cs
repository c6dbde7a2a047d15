using Motley.Cli.Syntax;

namespace Motley.Cli.Tests.Syntax;

public class AddressSyntaxTests
{
    [Theory]
    [InlineData("127.0.0.1:10809", "127.0.0.1:10809")]
    [InlineData("LocalHost:0", "127.0.0.1:0")]
    [InlineData("[::1]:65535", "[::1]:65535")]
    public void An_address_is_a_host_and_a_port(string text, string expected) =>
        Assert.Equal(expected, AddressSyntax.Parse(text).ToString());

    [Theory]
    [InlineData("10809")]
    [InlineData(":10809")]
    [InlineData("127.0.0.1")]
    [InlineData("127.0.0.1:")]
    [InlineData("127.0.0.1:65536")]
    [InlineData("127.0.0.1:-1")]
    [InlineData("0:10809")]
    [InlineData("::1:10809")]
    [InlineData("host.invalid:10809")]
    public void Anything_else_is_refused(string text) => Assert.Throws<FormatException>(() => AddressSyntax.Parse(text));
}
