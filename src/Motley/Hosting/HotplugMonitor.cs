using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Hosting;

/// <summary>
/// Minds an open pool's disks on the host's side: opens new ones, notices those that vanish or return, and closes those that are out
/// of service. It reads no disk that is in service, so an idle pool can spin down. Call it only on the executor.
/// </summary>
internal sealed class HotplugMonitor(EngineSupervisor supervisor, IDiskHost host, DiskSearch firstSearch)
{
    /// <summary>A device can come back without any change that its path shows.</summary>
    private const int RoundsPerLook = 30;

    /// <summary>Nothing at all shows that a server is back.</summary>
    private const int RoundsPerRemoteLook = 2;

    private const int LongestBanRounds = 3600;

    private readonly AsyncSemaphore _turns = new(1);
    private readonly Dictionary<Guid, (int Times, long NotBeforeRound)> _returns = [];
    private DiskSearch _lastSearch = firstSearch;
    private Task _watching = Task.CompletedTask;
    private Task _searching = Task.CompletedTask;
    private Task _reopening = Task.CompletedTask;
    private string? _lastSigns;
    private string? _signsAtLastLook;
    private long _round;
    private long _lastLookRound;
    private ExecutorTimer? _timer;
    private bool _isStopped;

    private IReadOnlyList<PoolDisk> Disks => supervisor.Engine.Store.Metadata.Disks;

    private bool IsAnyVolumeDown => supervisor.Engine.Store.Metadata.Volumes.Values.Any(volume => volume.Margin < 0);

    public void Start()
    {
        (_timer = new ExecutorTimer(supervisor.Engine.Store.RunState.Clock, Tick)).Repeat(TimeSpan.FromSeconds(1));
        supervisor.ReopeningWanted += Reopen;
    }

    /// <summary>Waits for a change of disks that is under way.</summary>
    public async Task StopAsync()
    {
        _isStopped = true;
        _timer?.Stop();
        (await _turns.EnterAsync()).Dispose();
    }

    public PoolStatus Explain(PoolStatus status) => _lastSearch.Explain(status);

    /// <summary>Checks and opens disks that are to be overwritten, and keeps those that join the pool.</summary>
    public Task BringInAsync(string[] paths, bool force, Func<List<IDisk>, Task> join) => InTurnAsync(async () =>
    {
        supervisor.Engine.Store.RunState.ThrowIfReadOnlyOnRequest();
        var disks = await host.OpenNewAsync(paths, force);
        await join(disks);
    });

    /// <summary>Looks for a disk that is out of service, whatever the reason, and takes it back.</summary>
    public async Task TakeBackAsync(Guid id)
    {
        var disk = Disks.Single(disk => disk.Record.Id == id);

        // Past the tolerance, one disk alone may not be enough to open the pool with.
        var others = Disks.Where(other => other != disk && IsWelcome(other) && IsAnyVolumeDown);
        var found = disk.InService ? [] : await SearchAsync([disk, .. others], looksAround: true);
        await TakeBackAsync(found);
        if (Disks.SingleOrDefault(disk => disk.Record.Id == id) is { InService: false } away)
        {
            var wasFound = found.Exists(seen => seen.Label.Contents!.DiskId == id);
            var reason = _lastSearch.ProblemAt(away.Path, $"{away.Name}") ?? (wasFound ? away.Problem : null);
            throw new MotleyException(MotleyError.Unavailable, $"Disk {away.Name} cannot be taken back: {reason ?? "it was not found"}.");
        }
    }

    /// <summary>Takes back the disks at these paths, unless they were failed on request.</summary>
    public async Task TakeBackAsync(string[] paths) =>
        await TakeBackAsync(await SearchAsync([.. Disks.Where(IsWelcome)], looksAround: false, paths));

    /// <summary>Users act on the paths that they are told. One that now names another disk would have them delete that.</summary>
    public async Task FollowRenamesAsync()
    {
        var (store, disks) = (supervisor.Engine.Store, Disks.Where(disk => disk.InService).ToList());
        foreach (var disk in await host.RunBlockingAsync(() => disks.FindAll(WasRenamed)))
        {
            disk.FollowRename();
            store.MetadataWriter.OutdateHostRecord();
        }
    }

    private static bool IsWelcome(PoolDisk disk) => !disk.InService && disk.Record.AdminState != AdminState.Offline;

    private static bool WasRenamed(PoolDisk disk)
    {
        disk.Source!.Relocate();
        return disk.Source.Path != disk.Path;
    }

    private void Reopen()
    {
        if (_reopening.IsCompleted)
        {
            var engine = supervisor.Engine;
            _reopening = QuietlyAsync(
                () => InTurnAsync(() => supervisor.Engine == engine ? supervisor.TakeBackAsync([]) : Task.CompletedTask));
        }
    }

    private void Tick()
    {
        _round++;
        _watching = _watching.IsCompleted ? QuietlyAsync(NoticeVanishingsAsync) : _watching;
        _searching = _searching.IsCompleted ? QuietlyAsync(NoticeReturnsAsync) : _searching;
    }

    private async Task QuietlyAsync(Func<Task> work)
    {
        try
        {
            if (!_isStopped)
            {
                await work();
            }
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ObjectDisposedException)
        {
            // The next round tries again.
        }
    }

    private async Task NoticeVanishingsAsync()
    {
        var disks = Disks.Where(disk => disk.InService).ToList();
        foreach (var disk in await host.RunBlockingAsync(() => disks.FindAll(disk => disk.Source!.HasVanished)))
        {
            disk.TakeOut(fault: null);
        }

        await FollowRenamesAsync();
    }

    private async Task NoticeReturnsAsync()
    {
        if (host.OpenCount > supervisor.DisksInService.Count)
        {
            await InTurnAsync(() => Task.CompletedTask);
        }

        // A disk that has failed is given another chance only if some volume cannot do without it.
        var away = Disks.Where(IsWelcome).ToList();
        away.RemoveAll(disk => disk.IsBroken && !IsAnyVolumeDown);
        away.RemoveAll(disk => _returns.GetValueOrDefault(disk.Record.Id).NotBeforeRound > _round);
        if (away.Count == 0)
        {
            return;
        }

        // A file that is still changing may be a copy that is still being made.
        string[] paths = [.. away.Select(disk => disk.Path).Where(path => !DiskOpener.IsUri(path))];
        var isDue = _round - _lastLookRound >= (paths.Length < away.Count ? RoundsPerRemoteLook : RoundsPerLook);
        (var before, _lastSigns) = (_lastSigns, await host.SignsOfAsync(paths));
        if (_lastSigns != before)
        {
            away.RemoveAll(disk => !DiskOpener.IsUri(disk.Path));
        }

        var hasNewSigns = _lastSigns == before && _lastSigns != _signsAtLastLook;
        if (away.Count > 0 && (hasNewSigns || isDue))
        {
            _lastLookRound = _round;
            var found = await SearchAsync(away, looksAround: hasNewSigns);
            _signsAtLastLook = found.Count > 0 || _lastSigns != before ? null : _lastSigns;
            found.ForEach(disk => Ban(disk.Label.Contents!.DiskId));
            await TakeBackAsync(found);
        }
    }

    /// <summary>
    /// Each return holds the clients up for a moment, so a disk that keeps coming and going waits twice as long each time.
    /// </summary>
    private void Ban(Guid disk)
    {
        var (times, notBefore) = _returns.GetValueOrDefault(disk);
        times = _round - notBefore > LongestBanRounds ? 0 : Math.Min(times, 12);
        _returns[disk] = (times + 1, _round + Math.Min(LongestBanRounds, 1 << times));
    }

    private async Task<List<FoundLabel>> SearchAsync(List<PoolDisk> away, bool looksAround, params string[] morePaths)
    {
        var metadata = supervisor.Engine.Store.Metadata;
        var noted = away.ConvertAll(disk => new RecordedDisk(disk.Record.Id, disk.Path, disk.SizeBytes, false, Inode: disk.Record.Inode));
        var hostRecord = new HostRecord(metadata.Id, metadata.Name, 0, noted);
        string[] paths = [.. morePaths, .. hostRecord.Disks.Select(disk => disk.Path)];
        var (found, search) = await host.SearchAsync(hostRecord.Id, paths, looksAround ? hostRecord : null);
        foreach (var (path, label) in found)
        {
            if (metadata.DisksInService.FirstOrDefault(disk => disk.Record.Id == label.Contents?.DiskId) is { } twin && twin.Path != path)
            {
                search.Problems[path] = $"it is a copy of {twin.Path}";
            }
        }

        _lastSearch = search;
        return found.FindAll(disk =>
            disk.Label.Contents is { IsDestroyed: false } contents && hostRecord.Disks.Any(noted => noted.Id == contents.DiskId));
    }

    private Task TakeBackAsync(List<FoundLabel> found) => found.Count == 0 ? Task.CompletedTask : InTurnAsync(async () =>
    {
        // Some may have been taken back while this waited for its turn.
        found.RemoveAll(seen => Disks.Any(disk => disk.InService && disk.Record.Id == seen.Label.Contents!.DiskId));
        var problems = _lastSearch.Problems;
        var access = supervisor.Engine.Store.RunState.IsReadOnlyOnRequest ? DiskAccess.ReadOnly : DiskAccess.Exclusive;
        var disks = (await host.OpenAsync(found, access, problems)).Where(IsLargeEnough).Select(pair => pair.Disk).ToList();
        try
        {
            if (disks.Count > 0)
            {
                await supervisor.TakeBackAsync(disks);
            }
        }
        catch (MotleyException refusal) when (!supervisor.Stopped.IsCompleted)
        {
            disks.ForEach(disk => _lastSearch.Problems[disk.Path] = refusal.Message.TrimEnd('.'));
            throw;
        }
    });

    /// <summary>A file that is shorter than its slabs may be a copy that is still being made.</summary>
    private bool IsLargeEnough((IDisk Disk, FoundLabel Seen) found) =>
        supervisor.Engine.Store.RunState.IsReadOnlyOnRequest || Disks.Any(disk =>
        disk.Record.Id == found.Seen.Label.Contents!.DiskId && supervisor.Engine.Store.Metadata.WouldFit(disk, found.Disk.SizeBytes));

    /// <summary>Before and after the work, closes every disk that is not in service.</summary>
    private async Task InTurnAsync(Func<Task> work)
    {
        using var turn = await _turns.EnterAsync();
        if (_isStopped)
        {
            throw PoolRunState.Closed();
        }

        await host.KeepOnlyAsync(supervisor.DisksInService);
        try
        {
            await work();
        }
        finally
        {
            await host.KeepOnlyAsync(supervisor.DisksInService);
        }
    }
}
