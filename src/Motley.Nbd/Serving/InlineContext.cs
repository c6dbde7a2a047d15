namespace Motley.Nbd.Serving;

/// <summary>
/// The context of a connection's requests. One that has waited for its export goes on at once, on whichever thread ends the wait, and
/// not by way of the thread pool. That may be the engine's, so nothing that follows an await in this folder may block.
/// </summary>
internal sealed class InlineContext : SynchronizationContext
{
    public static InlineContext Instance { get; } = new();

    public override void Post(SendOrPostCallback d, object? state)
    {
        var outer = Current;
        SetSynchronizationContext(this);
        try
        {
            d(state);
        }
        finally
        {
            SetSynchronizationContext(outer);
        }
    }

    public override SynchronizationContext CreateCopy() => this;
}
