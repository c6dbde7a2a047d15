using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Motley.Devices.Remote;
using Motley.Engine;
using Motley.Primitives;

namespace Motley;

/// <summary>How to create, find and open pools.</summary>
public sealed record PoolOptions
{
    /// <summary>
    /// The folder of the host records. By default it is <c>$MOTLEY_HOME</c>, or else <c>/var/lib/motley</c> for root and
    /// <c>$XDG_STATE_HOME/motley</c> or <c>~/.local/state/motley</c> for others.
    /// </summary>
    public string Home { get; init; } = DefaultHome();

    /// <summary>In creating, overwrite disks that hold other data. In opening, accept disks that may not have the newest data.</summary>
    public bool Force { get; init; }

    /// <summary>
    /// In opening and importing, write nothing to the disks, which may be write-protected. A pool that was not closed is recovered in
    /// memory. One that is imported so is opened so from then on, until it is imported without this.
    /// </summary>
    public bool IsReadOnly { get; init; }

    /// <summary>
    /// How long the open pool waits for a missing disk before it rebuilds elsewhere what the disk held. Null waits until it is told to.
    /// </summary>
    public TimeSpan? GracePeriod { get; init; } = TimeSpan.FromMinutes(10);

    /// <summary>
    /// How long a disk may make no progress, or fail every read, before it is taken out of service. One that a volume cannot do without
    /// is waited for until it is failed by force or the pool is closed. At least a second.
    /// </summary>
    public TimeSpan DiskTimeout
    {
        get;
        init => field = value >= TimeSpan.FromSeconds(1) && value <= TimeSpan.FromDays(1)
            ? value
            : throw new MotleyException(MotleyError.InvalidArgument, "A disk timeout must be from a second to a day.");
    } = new Limits().HangAfter;

    /// <summary>
    /// What the pool's caches may take: at least 32 MiB, and by default a quarter of the memory that the process can have. Hard disks are
    /// fastest with 320 MiB, and 63 MiB for each TiB stored.
    /// </summary>
    public long MemoryBytes
    {
        get;
        init => field = value >= MemoryBudget.LeastBytes
            ? value
            : throw new MotleyException(MotleyError.InvalidArgument, $"A pool needs {Sizes.Describe(MemoryBudget.LeastBytes)} of memory.");
    } = MemoryBudget.OfMachine;

    /// <summary>Is told of lost disks, damage and recovery. It must not block.</summary>
    public ILogger Logger { get; init; } = NullLogger.Instance;

    /// <summary>For a command that is over in a moment: the pool starts no long job unless it is asked to.</summary>
    internal bool IsBrief { get; init; }

    /// <summary>Reaches the disks that are named by URIs. Motley.Nbd supplies it.</summary>
    internal IDialer? Dialer { get; init; }

    private static string DefaultHome()
    {
        var user = Environment.GetFolderPath(Environment.SpecialFolder.UserProfile, Environment.SpecialFolderOption.DoNotVerify);
        return Variable("MOTLEY_HOME") ?? (Environment.IsPrivilegedProcess
            ? "/var/lib/motley"
            : Path.Combine(Variable("XDG_STATE_HOME") ?? Path.Combine(user, ".local", "state"), "motley"));

        static string? Variable(string name) => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;
    }
}
