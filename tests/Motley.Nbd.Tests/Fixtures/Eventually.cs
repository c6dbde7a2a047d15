namespace Motley.Nbd.Tests.Fixtures;

internal static class Eventually
{
    /// <summary>No test measures time. This only turns a hang into a failure.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    public static void True(Func<bool> condition) =>
        Assert.True(SpinWait.SpinUntil(condition, Patience), "The condition never came true.");
}
