namespace Motley.Layouts;

/// <summary>What one access to a stripe takes: the cells to read, and the arithmetic that turns them into the cells asked for.</summary>
/// <param name="Inputs">The stored cells that feed the arithmetic.</param>
/// <param name="Given">The new cells that the client supplies.</param>
/// <param name="Computed">The cells that the arithmetic yields.</param>
internal abstract record Plan(CellSet Inputs, CellSet Given, CellSet Computed)
{
    /// <summary>The stored cells to read: the inputs, and any that are wanted as they are.</summary>
    public CellSet Reads { get; init; } = Inputs;

    /// <summary>It reads just the cells that it writes, and no computed cell depends on the old bytes of another.</summary>
    public bool IsSmallWrite { get; init; }

    /// <summary>Runs the arithmetic. Both spans are indexed by cell.</summary>
    /// <param name="stored">Holds the cells that were read.</param>
    /// <param name="result">Holds the given cells, and a buffer for each computed one.</param>
    public abstract void Run(ReadOnlySpan<Memory<byte>> stored, ReadOnlySpan<Memory<byte>> result);

    /// <summary>Whether a stored cell may enter a computed one.</summary>
    public virtual bool Feeds(int input, int computed) => Inputs.Contains(input);

    /// <summary>
    /// Runs the arithmetic one input at a time, so that inputs which arrive at different times need not be kept: sets
    /// <paramref name="result"/> to the <paramref name="sum"/> so far plus what the input adds to it. The buffers do not overlap.
    /// </summary>
    public abstract void Accumulate(int input, int computed, Memory<byte> sum, Memory<byte> bytes, Memory<byte> result);
}
