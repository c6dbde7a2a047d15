namespace Motley.Nbd;

/// <summary>
/// The bytes that the server offers under one name. Calls come from any thread, may overlap, have any alignment and a positive
/// length, and fail with <see cref="MotleyException"/>. A buffer belongs to the export until its call completes.
/// </summary>
internal interface INbdExport
{
    string Name { get; }

    /// <summary>May change while the export is served. A connection keeps the size that it was told.</summary>
    long SizeBytes { get; }

    /// <summary>If so, the server refuses every change without calling the export.</summary>
    bool IsReadOnly { get; }

    /// <summary>Whether the empty name stands for it, if there is no other such export.</summary>
    bool MayBeDefault => true;

    /// <summary>Those beside <c>base:allocation</c>.</summary>
    IEnumerable<MetaContext> MoreContexts => [];

    /// <summary>Is called when a client opens the export. The result is disposed when it has left, and a failure keeps it out.</summary>
    IDisposable? Use() => null;

    ValueTask ReadAsync(long offsetBytes, Memory<byte> target);

    ValueTask WriteAsync(long offsetBytes, ReadOnlyMemory<byte> source);

    /// <summary>Writes whole, aligned blocks. The export may keep any of them, if it puts another that is pinned in its place.</summary>
    ValueTask SwapInAsync(long offsetBytes, Memory<Memory<byte>> blocks);

    /// <summary>Makes durable every change that completed before this call, whichever connection made it.</summary>
    ValueTask FlushAsync();

    /// <summary>Makes the range read as zeros and lets its space go. Always fast.</summary>
    ValueTask TrimAsync(long offsetBytes, long lengthBytes);

    /// <summary>Makes the range read as zeros and keeps its space provisioned. Always fast.</summary>
    ValueTask WriteZeroesAsync(long offsetBytes, long lengthBytes);

    /// <summary>Consecutive ranges from the offset: at least one, though they may stop short of the length.</summary>
    ValueTask<IReadOnlyList<VolumeRange>> GetAllocationAsync(long offsetBytes, long lengthBytes);
}
