namespace Motley.Cli.Output;

/// <summary>
/// When the library doubts a pool's disks it says "add --force". That is true for <c>serve</c> and <c>import</c>. Other commands
/// have no such flag, or one that discards data, so for them the advice must lead to <c>import</c>.
/// </summary>
internal static class ForceAdvice
{
    public static string ThroughImport(string message, string pool) =>
        message.Replace("add --force", $"run 'motley import --force --pool {pool} DIR|DISK...'", StringComparison.Ordinal);

    public static PoolStatus ThroughImport(PoolStatus status)
    {
        return status with
        {
            Problem = Reword(status.Problem),
            Disks = [.. status.Disks.Select(disk => disk with { Problem = Reword(disk.Problem) })],
        };

        string? Reword(string? problem) => problem is null ? null : ThroughImport(problem, status.Name);
    }
}
