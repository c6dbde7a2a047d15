using System.Net;
using System.Text.Json.Nodes;

namespace Motley.Nbd.Tests.Peers;

/// <summary>The server against other people's clients. What they claim is checked against the export itself.</summary>
public sealed class RealClientTests : IAsyncDisposable
{
    private const int SizeBytes = 40 * MiB;

    private readonly MemoryExport _export = new("photos", SizeBytes);
    private readonly TestServer _server;

    public RealClientTests() => _server = new TestServer(_export, new MemoryExport("films", MiB));

    private string Uri => _server.Uri("photos");

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    [Fact]
    public void Nbdinfo_lists_the_exports_and_their_features()
    {
        var info = JsonNode.Parse(Tool.Run("nbdinfo", "--list", "--json", _server.Uri()));
        var exports = info["exports"].AsArray();
        var photos = exports[0];

        Assert.Equal(("newstyle-fixed", true), ((string)info["protocol"], (bool)info["structured"]));
        Assert.Equal(
            [("photos", SizeBytes), ("films", MiB)],
            exports.Select(export => ((string)export["export-name"], (int)export["export-size"])));
        Assert.Equal(["base:allocation"], photos["contexts"].AsArray().GetValues<string>());
        Assert.All(
            ["can_df", "can_fast_zero", "can_flush", "can_fua", "can_multi_conn", "can_trim", "can_zero"],
            feature => Assert.True((bool)photos[feature]));
        Assert.False((bool)photos["is_read_only"]);
        Assert.Equal((1, 32 * MiB), ((int)photos["block_size_minimum"], (int)photos["block_size_maximum"]));
    }

    [Fact]
    public void Nbdinfo_connects_over_tcp_and_fails_on_an_unknown_name()
    {
        var listener = NbdListener.ClaimTcp(new IPEndPoint(IPAddress.Loopback, 0));
        _server.Server.Start(listener);

        Assert.NotEqual(0, Tool.Try("nbdinfo", "--size", $"nbd://{listener.EndPoint}/music").ExitCode);
        Assert.Equal($"{MiB}", Tool.Run("nbdinfo", "--size", $"nbd://{listener.EndPoint}/films"));
    }

    [Fact]
    public async Task Nbdinfo_and_qemu_img_map_the_holes()
    {
        await _export.WriteAsync(MiB, Noise(8 * KiB));
        (int, int, bool)[] expected = [(0, MiB, false), (MiB, 8 * KiB, true), (MiB + (8 * KiB), (39 * MiB) - (8 * KiB), false)];

        Assert.Equal(expected, JsonNode.Parse(Tool.Run("nbdinfo", "--map", "--json", Uri)).AsArray()
            .Select(range => ((int)range["offset"], (int)range["length"], (int)range["type"] == 0)));
        Assert.Equal(expected, JsonNode.Parse(Tool.Run("qemu-img", "map", "-f", "raw", "--output=json", Uri)).AsArray()
            .Select(range => ((int)range["start"], (int)range["length"], (bool)range["data"])));
    }

    [Theory]
    [InlineData(4, 256 * KiB)]
    [InlineData(1, 32 * MiB)]
    public void Nbdcopy_copies_a_sparse_image_over_old_data_and_back(int connections, int requestBytes)
    {
        var image = ImageWithAHole();
        _export.FillWithNoise();
        string[] options =
        [
            $"--connections={connections}", $"--threads={connections}", $"--request-size={requestBytes}",
            $"--queue-size={64 * MiB}",
        ];

        Tool.Run("nbdcopy", [.. options, "--flush", _server.Folder["in"], Uri]);
        AssertSameBytes(image, _export.Bytes);
        Assert.Equal(connections, _server.Log.Count(entry => entry.Message.Contains("opened photos")));
        Assert.Contains(_export.Calls, call => call.Kind == "trim");
        Assert.Equal("flush", _export.Calls.Last().Kind);

        Tool.Run("nbdcopy", [.. options, Uri, _server.Folder["out"]]);
        AssertSameBytes(image, File.ReadAllBytes(_server.Folder["out"]));
    }

    [Fact]
    public void Qemu_img_converts_an_image_in_and_sees_one_changed_byte()
    {
        var image = ImageWithAHole();
        _export.FillWithNoise();
        string[] compare = ["compare", "-f", "raw", "-F", "raw", _server.Folder["in"], Uri];

        Tool.Run("qemu-img", "convert", "-n", "-W", "-f", "raw", "-O", "raw", _server.Folder["in"], Uri);
        AssertSameBytes(image, _export.Bytes);
        Tool.Run("qemu-img", compare);

        _export.Bytes[^1] ^= 1;
        Assert.Equal(1, Tool.Try("qemu-img", compare).ExitCode);
    }

    [Fact]
    public void Qemu_io_writes_and_reads_at_any_alignment_up_to_the_largest_payload()
    {
        var result = QemuIo("write -P 7 1001 32M", "write -P 9 4095 3", "read -P 9 4095 3", "read -P 7 4098 31M");

        var expected = new byte[SizeBytes];
        expected.AsSpan(1001, 32 * MiB).Fill(7);
        expected.AsSpan(4095, 3).Fill(9);
        Assert.True(result.ExitCode == 0, result.Output + result.Errors);
        AssertSameBytes(expected, _export.Bytes);
    }

    /// <summary>The read marks the end, since qemu flushes again as it closes.</summary>
    [Theory]
    [InlineData("write 4k 8k", "write")]
    [InlineData("write -f 4k 8k", "write", "flush")]
    [InlineData("write -z 4k 8k", "zero")]
    [InlineData("write -z -n 4k 8k", "zero")]
    [InlineData("write -z -u 4k 8k", "trim")]
    [InlineData("discard 4k 8k", "trim")]
    public void Qemu_io_commands_make_the_right_calls(string command, params string[] kinds)
    {
        Assert.Equal(0, QemuIo(command, "read 0 512").ExitCode);

        Assert.Equal(kinds, _export.Calls.Select(call => call.Kind).TakeWhile(kind => kind != "read"));
        Assert.Equal(new Call(kinds[0], 4 * KiB, 8 * KiB), _export.Calls.First());
    }

    [Theory]
    [InlineData(MotleyError.NoSpace, "write", "No space left on device")]
    [InlineData(MotleyError.Unavailable, "read", "Input/output error")]
    public void Qemu_io_is_told_why_a_request_failed_and_carries_on(MotleyError error, string command, string message)
    {
        _export.Fail(error, call => call.OffsetBytes == 2 * MiB);

        Assert.Contains($"{command} failed: {message}", QemuIo($"{command} 0 4M", "write -P 5 8M 1").Output);
        Assert.Equal(5, _export.Bytes[8 * MiB]);
    }

    [Fact]
    public void Fio_verifies_random_writes_from_two_connections_and_sees_damage()
    {
        _export.Before = async _ => await Task.Yield();
        string[] job =
        [
            "--name=verify", "--ioengine=nbd", $"--uri={Uri}", "--rw=randwrite", "--bsrange=512-256k", "--iodepth=32",
            "--numjobs=2", "--size=16M", "--offset_increment=16M", "--verify=crc32c", "--verify_state_save=0",
            "--verify_fatal=1",
        ];

        Tool.Run("fio", job);
        Assert.InRange(_export.Calls.Where(call => call.Kind == "read").Sum(call => call.LengthBytes), 16 * MiB, 33 * MiB);

        _export.Before = call =>
        {
            _export.Bytes[call.OffsetBytes + 100] ^= Convert.ToByte(call.Kind == "read");
            return Task.CompletedTask;
        };
        var damaged = Tool.Try("fio", job);
        Assert.NotEqual(0, damaged.ExitCode);
        Assert.Contains("verify failed", damaged.Output + damaged.Errors);
    }

    private ToolResult QemuIo(params string[] commands) => Tool.Try(
        "qemu-io",
        ["-f", "raw", "--cache=writeback", "--discard=unmap", .. commands.SelectMany(command => new[] { "-c", command }), Uri]);

    private byte[] ImageWithAHole()
    {
        var image = Noise(SizeBytes, seed: 2);
        image.AsSpan(33 * MiB, 4 * MiB).Clear();
        File.WriteAllBytes(_server.Folder["in"], image);
        return image;
    }
}
