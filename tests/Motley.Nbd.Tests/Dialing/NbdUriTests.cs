using System.Net;
using Motley.Nbd.Dialing;

namespace Motley.Nbd.Tests.Dialing;

public class NbdUriTests
{
    [Theory]
    [InlineData("nbd://host.test", "host.test", 10809, "")]
    [InlineData("nbd://host.test:/", "host.test", 10809, "")]
    [InlineData("NBD://Host.Test:7/Disk", "host.test", 7, "Disk")]
    [InlineData("nbd://127.0.0.1//dev/../a+b%20%C3%A9", "127.0.0.1", 10809, "/dev/../a+b é")]
    [InlineData("nbd://[::1]/a", "::1", 10809, "a")]
    [InlineData("nbds://[0::1]:65535?tls-type=x509&tls-verify-peer=1", "::1", 65535, "")]
    public void A_tcp_uri_gives_its_host_port_and_export(string text, string host, int port, string export)
    {
        var uri = NbdUri.Parse(text);

        Assert.Equal((text, host, export), (uri.Text, uri.Host, uri.Export));
        Assert.Equal(port, uri.Server is DnsEndPoint named ? named.Port : ((IPEndPoint)uri.Server).Port);
    }

    [Theory]
    [InlineData("nbd+unix:///a?socket=/run/my%20sock", "/run/my sock", "a")]
    [InlineData("nbd+unix://?socket=/run/a=b", "/run/a=b", "")]
    [InlineData("nbd+unix:///?socket=%00hidden", "@hidden", "")]
    public void A_unix_uri_gives_its_socket_and_export(string text, string socket, string export)
    {
        var uri = NbdUri.Parse(text);

        Assert.Equal((text, socket, export, null), (uri.Text, uri.Server.ToString(), uri.Export, uri.Tls));
    }

    [Fact]
    public void Relative_paths_are_made_full_once()
    {
        var uri = NbdUri.Parse("nbds+unix:///a?socket=./s%26t&tls-certificates=pki");

        Assert.Equal(Path.GetFullPath("s&t"), uri.Server.ToString());
        Assert.Equal(new ClientTls("localhost", Path.GetFullPath("pki")), uri.Tls);
        Assert.Equal((uri.Text, uri.Identity), (NbdUri.Parse(uri.Text).Text, NbdUri.Parse(uri.Text).Identity));
    }

    [Fact]
    public void Only_the_server_and_the_export_make_an_identity()
    {
        var identity = NbdUri.Parse("nbd://host.test/a").Identity;

        Assert.Equal(identity, NbdUri.Parse("nbds://HOST.test:10809/%61?x-timeout=3").Identity);
        Assert.NotEqual(identity, NbdUri.Parse("nbd://host.test/b").Identity);
        Assert.NotEqual(identity, NbdUri.Parse("nbd://host.test:1/a").Identity);
    }

    [Theory]
    [InlineData("nbd+vsock://1/a", "starts with none")]
    [InlineData("nbd:///a", "HOST:PORT")]
    [InlineData("nbd://::1/a", "brackets")]
    [InlineData("nbd://[host.test]/a", "brackets")]
    [InlineData("nbd://host.test:0", "1 to 65535")]
    [InlineData("nbd://host.test:65536", "1 to 65535")]
    [InlineData("nbd://me@host.test", "user name")]
    [InlineData("nbd://host.test/a#b", "'#'")]
    [InlineData("nbd://host.test/a%2", "hexadecimal")]
    [InlineData("nbd://host.test/%ff", "UTF-8")]
    [InlineData("nbd://host.test/a%00", "NUL")]
    [InlineData("nbd://host.test?socket=/s", "names a socket")]
    [InlineData("nbd://host.test?tls-certificates=/pki", "Use nbds")]
    [InlineData("nbd://host.test?x-timeout=26", "1 to 25")]
    [InlineData("nbd://host.test?x-timeout=1&x-timeout=2", "twice")]
    [InlineData("nbds://host.test?tls-certificates=", "no value")]
    [InlineData("nbds://host.test?tls-psk-file=/keys", "'tls-psk-file'")]
    [InlineData("nbds://host.test?tls-type=anon", "x509")]
    [InlineData("nbds://host.test?tls-verify-peer=0", "always verifies")]
    [InlineData("nbds://host.test?tls-hostname=a%20b", "tls-hostname")]
    [InlineData("nbd+unix:///a", "socket=PATH")]
    [InlineData("nbd+unix://host.test/a?socket=/s", "socket=PATH")]
    [InlineData("nbd+unix:///a?socket=s%00t", "NUL")]
    public void A_uri_that_cannot_be_honoured_is_refused_with_the_reason(string text, string reason)
    {
        var refusal = Assert.Throws<MotleyException>(() => NbdUri.Parse(text));

        Assert.Equal(MotleyError.InvalidArgument, refusal.Error);
        Assert.Contains(reason, refusal.Message);
    }
}
