using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using Motley.Cli.Tests.Remote;
using Motley.Cli.Web;

namespace Motley.Cli.Tests.Web;

public class SiteTests : RigTest
{
    private const string Ok = "HTTP/1.1 200";

    [Fact]
    public async Task Only_reading_is_answered_and_only_under_the_servers_own_names()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        var visitor = new Visitor(Rig.Serve("--http", "localhost:0", "--http-host", "nas.example", "--http-host", "other.example"));

        Assert.All(
            [visitor.Url.Authority, "NAS.example:443", "other.example"],
            host => Assert.Contains("<h1>tank is healthy: every disk is in service.</h1>", visitor.Ask(host: host)));
        Assert.All(["/", "/metrics"], path => Assert.All(["foreign.example", $"foreign.example:{visitor.Url.Port}", ""], host =>
        {
            var answer = visitor.Ask(path, host: host);
            Assert.Matches("(?s)^HTTP/1.1 403.*--http-host NAME", answer);
            Assert.DoesNotContain("tank", answer);
        }));
        Assert.All(["POST", "PUT", "DELETE", "OPTIONS"], method =>
            Assert.Matches("(?s)^HTTP/1.1 405.*Allow: GET, HEAD", visitor.Ask(method: method)));
        Assert.Matches(@"(?s)^HTTP/1.1 200.*Content-Length: [1-9].*\r\n\r\n\z", visitor.Ask(method: "HEAD"));
        Assert.StartsWith("HTTP/1.1 404", visitor.Ask("/../disks/d0"));
    }

    [Fact]
    public async Task A_port_that_is_taken_changes_nothing()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        using var other = new TcpListener(IPAddress.Loopback, 0);
        other.Start();

        Assert.Matches("the port is in use.*Give --http another", Rig.Refuse("serve", "tank", "--http", $"{other.LocalEndpoint}"));
    }

    [Fact]
    public async Task The_metrics_are_read_by_a_real_parser_agree_with_status_and_are_all_in_the_manual()
    {
        string[] disks = [Rig.Disk(Awkward.Name), .. Rig.Disks(2)];
        var data = await Rig.MakePoolAsync(disks);
        File.Delete(disks[2]);
        var visitor = new Visitor(Rig.Serve("--http", "localhost:0"));
        Rig.AssertServes(data);

        var metrics = visitor.Metrics();

        Assert.Equal("degraded", metrics.Single(line => line is { Name: "motley_pool_state", Value: 1 }).Labels["state"]);
        Assert.Equal(
            disks.Zip(["online", "online", "missing"]),
            metrics.Where(line => line is { Name: "motley_disk_state", Value: 1 })
                .Select(line => (line.Labels["path"], line.Labels["state"])));
        Assert.Equal(Rig.Status().Each("disks", "usedBytes"), Named("motley_disk_used_bytes").Select(line => $"{line.Value}"));
        Assert.Equal(0, Named("motley_volume_failures_tolerated").Single().Value);
        Assert.InRange(Reads("motley_disk_transferred_bytes_total").Single(), data.Length / 2, int.MaxValue);
        var buckets = Reads("motley_disk_request_duration_seconds_bucket");
        Assert.Equal(buckets.Order(), buckets);
        Assert.Equal(Reads("motley_disk_request_duration_seconds_count").Single(), buckets[^1]);
        Assert.Equal(metrics.Count, metrics.DistinctBy(line => line.Name + string.Concat(line.Labels)).Count());

        var (answer, manual) = (visitor.Ask("/metrics"), File.ReadAllText(Checkout.PathOf("docs/tasks/watching.md")));
        Assert.Contains("Content-Type: text/plain; version=0.0.4", answer);
        Assert.Equal(
            Regex.Matches(answer, @"# TYPE (\w+)").Select(name => name.Groups[1].Value).Order(),
            Regex.Matches(manual, @"`(motley_\w+)`").Select(name => name.Groups[1].Value).Distinct().Order());

        IEnumerable<Sample> Named(string name) => metrics.Where(line => line.Name == name);

        List<double> Reads(string name) =>
            [.. Named(name).Where(line => line.Labels["path"] == disks[0] && line.Labels["operation"] == "read")
                .Select(line => line.Value)];
    }

    [Fact]
    public async Task Visitors_that_stall_hold_up_neither_clients_nor_other_visitors_nor_the_servers_end()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Serve("--http", "localhost:0");
        var visitor = new Visitor(server);
        var neverRead = string.Concat(Enumerable.Repeat("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", 1000));
        List<Socket> stalled = [visitor.Begin(neverRead), .. Stall(100)];
        try
        {
            Assert.StartsWith(Ok, visitor.Ask());

            Eventually.Holds(TurnsMoreAway, "the limit on connections");
            Rig.AssertServes(data);
            stalled[1..].ForEach(socket => socket.Dispose());
            Eventually.Holds(() => visitor.Ask().StartsWith(Ok, StringComparison.Ordinal), "room for a visitor");
            stalled.AddRange(Stall(5));
            server.Stop();
        }
        finally
        {
            stalled.ForEach(socket => socket.Dispose());
        }

        IEnumerable<Socket> Stall(int count) => Enumerable.Range(0, count).Select(_ => visitor.Begin("GET / HTTP/1.1\r\nHo"));

        bool TurnsMoreAway()
        {
            Assert.InRange(stalled.Count, 0, 4 * WebServer.MostConnections);
            stalled.AddRange(Stall(40));
            return visitor.Ask() == "";
        }
    }

    [Fact]
    public async Task The_page_goes_on_and_shows_a_disk_that_hangs()
    {
        var remote = DiskServer.Nbdkit(Rig, Rig.Disk("remote"));
        var data = await Rig.MakePoolAsync([.. Rig.Disks(2), remote.Uri]);
        var visitor = new Visitor(Rig.Serve("--http", "localhost:0"));

        remote.Freeze();
        Rig.AssertServes(data);
        Rig.Start("scrub", "tank");

        var shown = new Regex($"""<b>{Regex.Escape(remote.Uri)}</b> <em class="(slow|failed)">""");
        Eventually.Holds(() => shown.IsMatch(visitor.Ask()), "the page to show the disk that the scrub waits for");
    }
}
