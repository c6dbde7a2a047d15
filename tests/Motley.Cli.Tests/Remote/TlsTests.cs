namespace Motley.Cli.Tests.Remote;

public class TlsTests : RigTest
{
    public TlsTests()
    {
        var (authority, stranger) = (new Authority(), new Authority());
        authority.Folder(Rig.Folder["server"], "server", authority.Issue("server"));
        authority.Folder(Rig.Folder["client"], "client", authority.Issue("client"));
        stranger.Folder(Rig.Folder["distrustful"], "client", authority.Issue("client"));
        authority.Folder(Rig.Folder["impostor"], "client", stranger.Issue("client"));
        authority.Folder(Rig.Folder["anonymous"], "client");
    }

    [Fact]
    public async Task A_pool_works_over_tls_with_both_ends_verified_on_tcp_and_on_a_unix_socket()
    {
        var (files, pidFile) = (Rig.Disks(2), Rig.Folder["pid"]);
        Rig.Launch(["nbdkit", "--foreground", "--unix", Rig.Folder["tls.sock"], "--pidfile", pidFile, "file", files[1], .. Required]);
        Eventually.Holds(() => File.Exists(pidFile), "nbdkit to start");
        var tcp = $"nbds://127.0.0.1:{DiskServer.Nbdkit(Rig, files[0], Required).Port}?tls-certificates=client";

        Rig.Run("create", "tank", tcp, "nbds+unix:///?socket=tls.sock&tls-certificates=client&tls-hostname=disks.test");
        Rig.Run("volume", "create", "tank", "v", "--size", "8M", "--scheme", "stripe");
        var (motley, data) = (Rig.Serve(), Noise(8 * MiB));
        Rig.Upload(data);
        motley.Stop();

        // The test runs in another folder, where the paths as they were typed lead nowhere.
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public void A_server_that_cannot_be_trusted_or_does_not_trust_us_is_refused()
    {
        var server = DiskServer.Nbdkit(Rig, Rig.Disk("a"), Required);
        string Refusal(string query) => Rig.Refuse("create", "tank", $"nbds://127.0.0.1:{server.Port}{query}");

        Assert.Contains("TLS failed", Refusal("?tls-certificates=distrustful"));
        Assert.Contains("this system trusts", Refusal(""));
        Assert.Contains("must name other.test", Refusal("?tls-certificates=client&tls-hostname=other.test"));
        Assert.Matches("client certificate|TLS failed", Refusal("?tls-certificates=anonymous"));
        Assert.Matches("client certificate|TLS failed", Refusal("?tls-certificates=impostor"));
        Assert.Contains("takes an nbds URI", Rig.Refuse("create", "tank", server.Uri));
    }

    [Fact]
    public void Files_that_cannot_be_used_are_named_and_their_contents_never_shown()
    {
        var uri = $"nbds://127.0.0.1:{DiskServer.Nbdkit(Rig, Rig.Disk("a"), Required).Port}?tls-certificates=";
        File.WriteAllText(Rig.Folder["client/client-key.pem"], "hunter2");
        File.WriteAllText(Rig.Folder["impostor/ca-crl.pem"], "");

        Assert.Contains("nowhere/ca-cert.pem cannot be loaded", Rig.Refuse("create", "tank", uri + "nowhere"));
        Assert.Contains("ca-crl.pem cannot be loaded", Rig.Refuse("create", "tank", uri + "impostor"));
        var refusal = Rig.Refuse("create", "tank", uri + "client");
        Assert.Contains("client-key.pem cannot be loaded", refusal);
        Assert.DoesNotContain("hunter2", refusal);
    }

    [Fact]
    public void A_server_without_tls_is_never_used_in_plain_text()
    {
        var uri = $"nbds://127.0.0.1:{DiskServer.Nbdkit(Rig, Rig.Disk("a"), "--tls=off").Port}?tls-certificates=client";

        Assert.Contains("does not offer TLS", Rig.Refuse("create", "tank", uri));
    }

    private string[] Required => ["--tls=require", "--tls-verify-peer", $"--tls-certificates={Rig.Folder["server"]}"];
}
