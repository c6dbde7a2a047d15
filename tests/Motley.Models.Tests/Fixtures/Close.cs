namespace Motley.Models.Tests.Fixtures;

internal static class Close
{
    public static void To(double expected, double actual, double share) => Assert.Equal(expected, actual, Math.Abs(expected) * share);
}
