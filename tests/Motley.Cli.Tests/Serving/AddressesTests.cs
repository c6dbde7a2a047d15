using System.Net;
using Motley.Cli.Control;
using Motley.Cli.Serving;
using Motley.Cli.Syntax;
using Motley.Nbd;

namespace Motley.Cli.Tests.Serving;

/// <summary>These only decide. Nothing here makes a socket.</summary>
public class AddressesTests
{
    [Theory]
    [InlineData("localhost:1")]
    [InlineData("127.8.9.10:1")]
    [InlineData("[::1]:1")]
    public void Loopback_needs_no_flag(string address) =>
        Assert.Null(Record.Exception(new Addresses(null, AddressSyntax.Parse(address)).RefuseUnmeantExposure));

    [Theory]
    [InlineData("0.0.0.0:1")]
    [InlineData("[::]:1")]
    [InlineData("192.0.2.1:1")]
    [InlineData("[::ffff:192.0.2.1]:1")]
    [InlineData("[fe80::1]:1")]
    public void Any_other_address_needs_tls_or_consent(string address)
    {
        using var folder = new TempFolder();
        var (authority, bare) = (new Authority(), new Addresses(null, AddressSyntax.Parse(address)));
        var secured = bare with { Tls = new ServerTls(authority.Folder(folder.Path, "server", authority.Issue("nas"))) };
        var meant = bare with { MayBeExposed = true };

        Assert.Matches("--tls-certificates.*--insecure", Assert.Throws<MotleyException>(bare.RefuseUnmeantExposure).Message);
        Assert.All([secured, meant], allowed => Assert.Null(Record.Exception(allowed.RefuseUnmeantExposure)));
        Assert.Equal((false, true), (secured.AreExposed, meant.AreExposed));
    }

    [Theory]
    [InlineData("--listen 0.0.0.0:1", false)]
    [InlineData("--listen 0.0.0.0:1 --insecure", true)]
    public void Only_the_flag_gives_consent(string line, bool expected)
    {
        var command = new System.CommandLine.Command("serve");
        var flags = new Cli.Commands.ListenFlags(command);

        Assert.Equal(expected, flags.Read(command.Parse(line)).MayBeExposed);
    }

    [Theory]
    [InlineData("0.0.0.0:7", "HOST:7")]
    [InlineData("[::]:7", "HOST:7")]
    [InlineData("[2001:db8::1]:7", "[2001:db8::1]:7")]
    public void A_uri_has_a_host_that_others_can_dial_and_the_address_stays_as_it_was_bound(string bound, string expected)
    {
        var server = new ServerInfo(ProcessId: 1, SocketPath: null, bound) { HasTls = true };

        Assert.Equal([$"nbds://{expected.Replace("HOST", Dns.GetHostName())}/v"], server.UrisOf("v"));
        Assert.Equal(bound, server.TcpAddress);
    }
}
