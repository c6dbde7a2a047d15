namespace Motley.Cli.Tests.Fixtures;

internal static class Eventually
{
    /// <summary>Only stops a hung program from hanging the whole run.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(90);

    public static void Holds(Func<bool> condition, string what)
    {
        for (var deadline = DateTime.UtcNow + Patience; !condition(); Thread.Sleep(20))
        {
            Assert.True(DateTime.UtcNow < deadline, $"Waited in vain for {what}.");
        }
    }
}
