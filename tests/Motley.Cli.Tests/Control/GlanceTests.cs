using System.Net.Sockets;
using System.Text;
using Motley.Cli.Control;
using Motley.Cli.Output;

namespace Motley.Cli.Tests.Control;

/// <summary>A glance that fails is made up for, so the command's own tests would never notice.</summary>
public class GlanceTests : RigTest
{
    private RunFiles Files => new(Rig.Home, "tank");

    [Fact]
    public async Task A_server_writes_in_every_form_what_the_command_would_have()
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Serve();
        var report = await new PoolAccess("tank", Rig.Options).DescribeAsync();

        Assert.All(
            [StatusForm.Plain, StatusForm.Colour, StatusForm.Colour | StatusForm.History, StatusForm.Json],
            form => Assert.Equal(StatusText.Of(report, form), StatusFastPath.TryAsk(Files, form)));
    }

    [Theory]
    [InlineData(ControlProtocol.Version, "tank is healthy.\n\0", "tank is healthy.\n")]
    [InlineData(ControlProtocol.Version, "tank is heal", null)]
    [InlineData(ControlProtocol.Version, "{\"Message\":\"The server knows no such request.\"}", null)]
    [InlineData(ControlProtocol.Version + 1, "tank is healthy.\n\0", null)]
    public async Task Only_a_whole_answer_from_this_version_is_taken(byte greeting, string answer, string? expected)
    {
        Files.MakeFolder();
        using var listener = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        listener.Bind(new UnixDomainSocketEndPoint(Files.ControlSocket));
        listener.Listen();

        var asked = Task.Factory.StartNew(() => StatusFastPath.TryAsk(Files, StatusForm.Plain), TaskCreationOptions.LongRunning);
        using var client = listener.Accept();
        client.Send([greeting, .. Encoding.UTF8.GetBytes(answer)]);
        client.Shutdown(SocketShutdown.Send);

        Assert.Equal(expected, await asked);
    }
}
