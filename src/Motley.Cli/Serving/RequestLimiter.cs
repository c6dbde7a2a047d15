namespace Motley.Cli.Serving;

/// <summary>
/// How many reads and writes are inside the pool at once. Clients may have 16,384 in flight, and each takes far more memory
/// in there than it does waiting here. Reads have their own places, so that they go on while writes wait for a disk.
/// </summary>
internal sealed class RequestLimiter : IDisposable
{
    private const int Places = 512;

    public SemaphoreSlim Reads { get; } = new(Places);

    public SemaphoreSlim Writes { get; } = new(Places);

    public void Dispose()
    {
        Reads.Dispose();
        Writes.Dispose();
    }
}
