using System.Net;
using Motley.Cli.Web;

namespace Motley.Cli.Tests.Web;

public class HostPolicyTests
{
    [Theory]
    [InlineData("localhost:8080", true)]
    [InlineData("127.0.0.1:9", true)]
    [InlineData("[::1]", true)]
    [InlineData("[::1]:8080", true)]
    [InlineData("192.0.2.7:8080", true)]
    [InlineData("Nas.Example.", true)]
    [InlineData("xn--bro-hoa.example", true)]
    [InlineData("[2001:db8::1]:80", true)]
    [InlineData("192.0.2.8", false)]
    [InlineData("", false)]
    [InlineData("localhost.foreign.example", false)]
    [InlineData("127.0.0.1.foreign.example:8080", false)]
    [InlineData("www.nas.example", false)]
    public void A_host_must_be_local_or_the_address_that_was_reached_or_named(string header, bool isAllowed)
    {
        string[] names = ["nas.example", "büro.example", "2001:db8:0::1"];

        Assert.Equal(isAllowed, new HostPolicy(names.Select(HostPolicy.ParseName)).Allows(header, IPAddress.Parse("::ffff:192.0.2.7")));
    }

    [Theory]
    [InlineData("")]
    [InlineData("*")]
    [InlineData("nas:8080")]
    [InlineData("[::1]:8080")]
    [InlineData("http://nas")]
    [InlineData("--force")]
    public void What_is_no_name_is_refused(string text) =>
        Assert.Contains("Write it like", Assert.Throws<FormatException>(() => HostPolicy.ParseName(text)).Message);
}
