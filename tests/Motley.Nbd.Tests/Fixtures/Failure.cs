namespace Motley.Nbd.Tests.Fixtures;

internal static class Failure
{
    /// <summary>Asserts that the call ends in this error, and returns its message.</summary>
    public static async Task<string> AssertAsync(MotleyError error, Task call)
    {
        var failure = await Assert.ThrowsAsync<MotleyException>(() => call.WaitAsync(Eventually.Patience));
        Assert.Equal(error, failure.Error);
        return failure.Message;
    }

    public static Task<string> AssertAsync(MotleyError error, ValueTask call) => AssertAsync(error, call.AsTask());
}
