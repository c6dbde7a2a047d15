namespace Motley.Cli.Tests.Serving;

public class AccessTests : RigTest
{
    [Fact]
    public async Task The_manuals_certificates_let_a_client_in_until_the_manuals_revocation()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        FollowManual("openssl req");

        var server = Rig.Serve("--listen", "127.0.0.1:0", "--tls-certificates", "server");
        var bare = server.AwaitLine("nbds://127.0.0.1:");
        var uri = $"{bare}?tls-certificates={Rig.Folder["laptop"]}";

        Assert.Equal([Rig.Uri(), bare], Rig.Status()["volumes"][0]["uris"].AsArray().GetValues<string>());
        Rig.AssertServes(data, uri);
        Rig.AssertServes(data);

        FollowManual("openssl ca");
        Assert.Equal(1, Tool.Try("nbdinfo", "--size", uri).ExitCode);
        server.Stop();
        Assert.Contains("'CN=laptop' is revoked", server.Errors);
    }

    [Fact]
    public async Task An_authority_that_only_the_system_trusts_lets_nobody_in()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        var (own, system) = (new Authority(), new Authority());
        var server = Rig.Launch(
            $"SSL_CERT_FILE={system.Folder(Rig.Folder["system"], "")}/ca-cert.pem", Rig.Program, "serve", "tank",
            "--listen", "127.0.0.1:0", "--tls-certificates", own.Folder(Rig.Folder["server"], "server", own.Issue("nas")));
        var client = own.Folder(Rig.Folder["client"], "client", system.Issue("guest"));

        Assert.Equal(1, Tool.Try("nbdinfo", "--size", $"{server.AwaitLine("nbds:")}?tls-certificates={client}").ExitCode);
        server.Stop();
        Assert.Contains("'CN=guest' is not from a trusted authority", server.Errors);
    }

    [Fact]
    public async Task Faulty_certificates_are_found_before_the_pool_is_opened()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        new Authority().Folder(Rig.Folder["server"], "server");

        Assert.Contains(
            "server/server-cert.pem cannot be loaded: there is no such file",
            Rig.Refuse("serve", "tank", "--listen", "127.0.0.1:0", "--tls-certificates", "server"));
    }

    [Theory]
    [InlineData("--read-only", true)]
    [InlineData("--read-only-volume v", false)]
    public async Task A_read_only_volume_keeps_its_bytes_and_a_later_one_follows_the_flag(string flags, bool isLaterReadOnly)
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Serve(flags.Split(' '));
        Rig.Run("volume", "create", "tank", "later", "--size", "1M");

        Assert.Equal((true, isLaterReadOnly), (IsReadOnly("v"), IsReadOnly("later")));
        Assert.NotEqual(0, Tool.Try("qemu-io", "-f", "raw", "-c", "write 0 1M", Rig.Uri()).ExitCode);
        Rig.AssertServes(data);
        server.Stop();
        Assert.Contains("Volume v is served read-only", server.Errors);

        bool IsReadOnly(string volume) => Tool.Try("nbdinfo", "--is", "read-only", Rig.Uri(volume)).ExitCode == 0;
    }

    [Fact]
    public async Task A_read_only_name_that_is_no_volume_serves_nothing()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));

        var refusal = Rig.Fail(1, "serve", "--read-only-volume", "v", "--read-only-volume", "V", "tank", "--socket", Rig.Socket);

        Assert.Contains("no volume 'V'. To see its volumes: motley status tank", refusal);
        Assert.False(File.Exists(Rig.Socket));
        await Rig.AssertHoldsAsync(data);
    }

    /// <summary>Runs the block of commands in docs/reference/nbd.md that has these words.</summary>
    private void FollowManual(string words)
    {
        var blocks = File.ReadAllText(Checkout.PathOf("docs/reference/nbd.md")).Split("```");
        var result = Rig.Launch("sh", "-ec", Assert.Single(blocks, block => block.Contains(words))["sh".Length..]).Finish();
        Assert.True(result.ExitCode == 0, $"{result}");
    }
}
