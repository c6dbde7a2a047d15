namespace Motley.Cli.Tests.Mishaps;

public class OpenFileLimitTests : RigTest
{
    [Fact]
    public async Task A_limit_that_is_too_low_is_raised_or_else_named()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(20));

        // Even root can raise the hard limit only with this capability.
        string[] unprivileged = Environment.IsPrivilegedProcess ? ["setpriv", "--bounding-set=-sys_resource"] : [];
        foreach (var limit in (int[])[90, 120])
        {
            var refused = Rig.Launch([.. unprivileged, .. ServeUnder($"-n {limit}")]).Finish();
            Assert.Equal((1, ""), (refused.ExitCode, refused.Output));
            Assert.Matches($"^This process may have only {limit} open files.*ulimit -n", refused.Errors);
        }

        var server = Rig.Launch(ServeUnder("-S -n 120"));
        server.AwaitLine("nbd+unix:");
        Assert.Contains("tank is healthy", server.Output);
        Rig.AssertServes(data);
    }

    private string[] ServeUnder(string limit) =>
        ["sh", "-c", $"ulimit {limit}; exec \"$@\"", "sh", Rig.Program, "serve", "tank", "--socket", Rig.Socket];
}
