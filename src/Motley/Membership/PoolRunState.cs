using Microsoft.Extensions.Logging;

namespace Motley.Membership;

/// <summary>
/// Whether the pool as a whole can go on.
/// <para>
/// A halted pool does no more I/O, so its disks are left as a power cut would leave them, which the next opening recovers from.
/// A full file system under a sparse disk file is no fault of the disk: the write waits for room, while clients are told that
/// there is none and go on reading.
/// </para>
/// </summary>
internal sealed class PoolRunState(TimeProvider clock, ILogger logger)
{
    private static readonly TimeSpan RetryAfter = TimeSpan.FromSeconds(1);

    private int _stalledWrites;
    private string _fullPath = "";

    /// <summary>Raised when a disk is lost, writes stall, or the pool closes or halts.</summary>
    public event Action? Worsened;

    public event Action? LostDisk;

    /// <summary>Raised when a disk that was failing every read works again.</summary>
    public event Action? Recovered;

    public EventHistory Logger { get; } = new(logger, clock);

    public TimeProvider Clock => clock;

    /// <summary>The pool's owner wants it closed, so no disk is waited for beyond its timeout.</summary>
    public bool IsStopping { get; set; }

    /// <summary>How often <see cref="Recovered"/> has been raised.</summary>
    public long Recoveries { get; private set; }

    public bool IsClosing { get; private set; }

    public MotleyException? HaltReason { get; private set; }

    /// <summary>The internal error that halted the pool, if one did.</summary>
    public Exception? Bug { get; private set; }

    /// <summary>If the pool was opened only for reading, what every change is refused with.</summary>
    public MotleyException? ReadOnlyReason { get; init; }

    public bool IsReadOnly => ReadOnlyReason is not null;

    /// <summary>It is read-only because the user said so, and not just until a host has room.</summary>
    public bool IsReadOnlyOnRequest => ReadOnlyReason is { IsHostFull: false };

    /// <summary>False while the pool opens and closes, when nobody could be told of the wait.</summary>
    public bool WaitsForRoom { get; set; }

    /// <summary>Why no write can finish now, or null.</summary>
    public MotleyException? SuspendReason =>
        HaltReason ?? (_stalledWrites > 0 && WaitsForRoom ? HostFull(_fullPath) : HostRecordSuspendReason);

    /// <summary>Set while writes must wait for the host record. Whoever waits for a job is told at once.</summary>
    public MotleyException? HostRecordSuspendReason
    {
        get;
        set
        {
            field = value;
            if (value is not null)
            {
                Worsened?.Invoke();
            }
        }
    }

    public bool IsSuspended => IsClosing || IsReadOnly || SuspendReason is not null;

    public static MotleyException Closed() => new(MotleyError.Closed, "The pool has been closed.");

    public static MotleyException HostFull(string path) => new(
        MotleyError.NoSpace,
        $"The file system that holds {path} is full. Everything that was flushed is safe. Free some space there, or replace that disk.")
    {
        IsHostFull = true,
    };

    public void ThrowIfHalted() => ThrowAnew(HaltReason);

    /// <summary>Throws unless the pool takes new writes and jobs.</summary>
    public void ThrowIfSuspended() => ThrowAnew(SuspendReason ?? (IsClosing ? Closed() : ReadOnlyReason));

    public void ThrowIfReadOnlyOnRequest() => ThrowAnew(IsReadOnlyOnRequest ? ReadOnlyReason : null);

    /// <summary>Throws unless the pool can be closed now, which one that is read-only always can.</summary>
    public void ThrowIfStuck() => ThrowAnew(SuspendReason ?? (IsClosing ? Closed() : null));

    /// <summary>For background work, which outwaits a full host. Throws if the pool is closing or has halted.</summary>
    public async ValueTask WaitUntilResumedAsync()
    {
        while (HaltReason is null && SuspendReason is not null)
        {
            await Task.Delay(RetryAfter, clock);
        }

        ThrowIfSuspended();
    }

    /// <summary>For the rest of a command that has begun to take effect, and so must not fail for lack of room.</summary>
    public async Task OutwaitFullHostAsync(Func<Task> rest)
    {
        while (true)
        {
            try
            {
                await rest();
                return;
            }
            catch (MotleyException failure) when (failure.IsHostFull && WaitsForRoom && HaltReason is null)
            {
                await Task.Delay(RetryAfter, clock);
            }
        }
    }

    public void BeginClosing()
    {
        (IsClosing, WaitsForRoom) = (true, false);
        Worsened?.Invoke();
    }

    public void Halt(MotleyException reason, Exception? cause = null)
    {
        if (HaltReason is not null)
        {
            return;
        }

        (HaltReason, Bug) = (reason, cause);

        // An opening that finds no room is followed by one for reading.
        if (reason.Error != MotleyError.Closed && (IsClosing || !reason.IsHostFull))
        {
            Logger.Halted(reason.Message, cause);
        }

        Worsened?.Invoke();
    }

    public void HaltOnBug(Exception bug) => Halt(
        new MotleyException(
            MotleyError.Unavailable,
            $"Motley stopped the pool because of an internal error ({bug.Message.TrimEnd('.')}). " +
            "Everything that was flushed is safe. Open the pool again."),
        bug);

    /// <summary>Runs work that nobody waits for. It ends quietly if the pool stops taking it, which has been reported elsewhere.</summary>
    public async Task RunInBackgroundAsync(Func<Task> work)
    {
        try
        {
            await work();
        }
        catch (MotleyException)
        {
        }
        catch (Exception bug)
        {
            HaltOnBug(bug);
        }
    }

    public void DiskLost(DiskName disk, string problem)
    {
        Logger.DiskLost(disk, problem);
        LostDisk?.Invoke();
        Worsened?.Invoke();
    }

    public void DiskRecovered(DiskName disk)
    {
        Recoveries++;
        Logger.DiskRecovered(disk);
        Recovered?.Invoke();
    }

    /// <summary>Repeats a write that found no room, until <paramref name="tryAgain"/> says that it is over or the pool halts.</summary>
    public async Task WaitForRoomAsync(string path, Func<Task<bool>> tryAgain)
    {
        if (_stalledWrites++ == 0 && WaitsForRoom)
        {
            _fullPath = path;
            Logger.HostFull(path);
            Worsened?.Invoke();
        }

        var over = false;
        while (!over && WaitsForRoom && HaltReason is null)
        {
            await Task.Delay(RetryAfter, clock);
            over = await tryAgain();
        }

        _stalledWrites--;
        if (!over)
        {
            Halt(HostFull(path));
        }
    }

    private static void ThrowAnew(MotleyException? reason)
    {
        if (reason is not null)
        {
            throw reason.Copy();
        }
    }
}
