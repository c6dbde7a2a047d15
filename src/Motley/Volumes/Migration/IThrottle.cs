namespace Motley.Volumes.Migration;

/// <summary>Paces a long job's migration. One that is short, and that others wait for, has none.</summary>
internal interface IThrottle
{
    long DoneBytes { get; set; }

    /// <summary>Returns when the next piece may start, or false if the work should be dropped.</summary>
    ValueTask<bool> WaitAsync();

    /// <summary>Counts work against the limit.</summary>
    void Spend(long bytes);
}
