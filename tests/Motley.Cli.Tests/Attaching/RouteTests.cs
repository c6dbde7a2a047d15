using Motley.Cli.Attaching;
using Motley.Cli.Control;

namespace Motley.Cli.Tests.Attaching;

/// <summary>A folder stands in for /sys and /dev, and scripts for the programs.</summary>
public sealed class RouteTests : IDisposable
{
    private const string Modprobe = """mkdir -p "sys/module/$1" """;

    private const string NbdClient = """
        printf '[%s]' "$@" >>calls; echo >>calls
        if [ "$1" = -d ]; then exec rm "sys/block/${2#/dev/}/pid"; fi
        mkdir -p dev sys/block/nbd3; : >dev/nbd3; echo $$ >sys/block/nbd3/pid
        printf 'Negotiation: ..size = 4MB\nConnected /dev/nbd3\n'
        """;

    private static readonly ServerInfo Server = new(Environment.ProcessId, "/run/Zoë's pool.sock", null);

    private readonly TempFolder _root = new();
    private readonly List<string> _warnings = [];

    private Attacher Attacher => new(new Machine(_root.Path, _root.Path), new RunFiles(_root["home"], "tank"), "v", _warnings.Add);

    private string[] Calls => File.ReadAllLines(_root["calls"]);

    public void Dispose() => _root.Dispose();

    [Theory]
    [InlineData("/run/Zoë's pool.sock", null, "[-unix][/run/Zoë's pool.sock]")]
    [InlineData(null, "[::1]:4000", "[::1][4000]")]
    public async Task The_driver_is_loaded_and_one_device_is_connected_and_disconnected(string? socket, string? tcp, string address)
    {
        Install(("modprobe", Modprobe), ("nbd-client", NbdClient));
        var server = Server with { SocketPath = socket, TcpAddress = tcp };

        Assert.Equal("/dev/nbd3", (await Attacher.AttachAsync(server)).Device);
        Assert.Equal("/dev/nbd3", (await Attacher.AttachAsync(server)).Device);
        Assert.Equal("/dev/nbd3", await Attacher.DetachAsync());
        Assert.Null(await Attacher.DetachAsync());

        Assert.Equal([$"{address}[-name][v][-block-size][512]", "[-d][/dev/nbd3]"], Calls);
        Assert.Empty(_warnings);
    }

    /// <summary>A real driver keeps the requests that a killed server had not answered, and umount hangs until they are failed.</summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_device_in_use_is_refused_but_stops_waiting_for_a_dead_server(bool isDead)
    {
        Install(("modprobe", Modprobe), ("nbd-client", NbdClient));
        using var server = new Running("sleep", "600");
        await Attacher.AttachAsync(Server with { ProcessId = server.Id });
        using var user = File.OpenHandle(_root["dev/nbd3"]);
        if (isDead)
        {
            server.Kill();
        }

        Assert.Equal(MotleyError.Busy, (await Assert.ThrowsAsync<MotleyException>(Attacher.DetachAsync)).Error);
        Assert.Equal(isDead, Calls.Contains("[-d][/dev/nbd3]"));
    }

    [Fact]
    public void A_server_with_TLS_is_reached_through_its_socket_or_not_at_all()
    {
        var server = Server with { TcpAddress = "127.0.0.1:4000", HasTls = true };

        Assert.StartsWith("nbd+unix:", Export.Of("tank", "v", server).Uri);
        var refusal = Assert.Throws<MotleyException>(() => Export.Of("tank", "v", server with { SocketPath = null }));
        Assert.Contains("--socket", refusal.Message);
    }

    [Theory]
    [InlineData("another client has it")]
    [InlineData("the host has restarted")]
    [InlineData("the record is cut short")]
    public async Task A_device_that_may_be_someone_else_s_is_left_alone(string since)
    {
        Install(("modprobe", Modprobe), ("nbd-client", NbdClient));
        var record = _root["home/run/tank@v.device"];
        await Attacher.AttachAsync(Server);
        var (file, text) = since switch
        {
            "another client has it" => (_root["sys/block/nbd3/pid"], "1"),
            "the host has restarted" => (record, File.ReadAllText(record).Replace(Machine.BootId, $"{Guid.Empty}")),
            _ => (record, "{"),
        };
        File.WriteAllText(file, text);

        Assert.Null(await Attacher.DetachAsync());
        Assert.Single(Calls);
        Assert.False(File.Exists(record));
    }

    [Theory]
    [InlineData("modprobe", Modprobe, "apt-get install nbd-client")]
    [InlineData("modprobe", "exit 1", "apt-get install libnbd-bin fuse3")]
    [InlineData("nbd-client", NbdClient, "apt-get install libnbd-bin fuse3")]
    public async Task A_missing_program_is_named_with_its_package(string present, string script, string advice)
    {
        Install((present, script));

        Assert.EndsWith(advice, (await Assert.ThrowsAsync<MotleyException>(() => Attacher.AttachAsync(Server))).Message);
    }

    [Theory]
    [InlineData("nbd-client", "echo 'Error: no luck' >&2; exit 1", "nbd-client failed (Error: no luck).")]
    [InlineData("nbd-client", "echo Connected /dev/nbd9", "it named no connected device")]
    [InlineData("nbdfuse", "echo 'fuse: device not found' >&2; exit 1", "nbdfuse failed (fuse: device not found).")]
    public async Task A_program_that_fails_is_quoted_and_leaves_nothing_attached(string program, string script, string message)
    {
        Install(("modprobe", Modprobe), ("setsid", "exec \"$@\""), ("losetup", "exit 1"), ("umount", "exit 1"), (program, script));

        Assert.Contains(message, (await Assert.ThrowsAsync<MotleyException>(() => Attacher.AttachAsync(Server))).Message);
        Assert.Empty(Directory.GetFiles(_root["home/run"], "*.device"));
    }

    /// <summary>A file that this process wrote could still be open in a child that another test is starting, and then cannot run.</summary>
    private void Install(params (string Name, string Script)[] programs) => Array.ForEach(
        programs, program => Tool.Feed($"#!/bin/sh\ncd '{_root.Path}'\n{program.Script}\n", "install", "/dev/stdin", _root[program.Name]));
}
