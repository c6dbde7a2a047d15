using Motley.Engine;
using Motley.Hosting;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;

namespace Motley;

/// <summary>
/// An open pool of disks. One process at a time can have a pool open, and any of its threads may call it.
/// Expected failures are <see cref="MotleyException"/>s.
/// </summary>
public sealed partial class Pool : IAsyncDisposable
{
    private readonly SerialExecutor _executor;
    private readonly EngineSupervisor _supervisor;
    private readonly HotplugMonitor _hotplug;
    private readonly Lazy<Task> _closing;
    private volatile Volume[] _volumes = [];

    /// <summary>Must be called on the executor.</summary>
    internal Pool(SerialExecutor executor, EngineSupervisor supervisor, HotplugMonitor hotplug, IAsyncDisposable openDisks)
    {
        (_executor, _supervisor, _hotplug, Name) = (executor, supervisor, hotplug, supervisor.Engine.Store.Metadata.Name);
        _closing = new Lazy<Task>(() => CloseAsync(openDisks));
        supervisor.Reopened += FollowEngine;
        supervisor.Engine.Upkeep.Changed += ListVolumes;
        ListVolumes();
        hotplug.Start();
    }

    /// <summary>The pool's name.</summary>
    public string Name { get; }

    /// <summary>Whether it refuses every change.</summary>
    internal bool IsReadOnly => _supervisor.Engine.Store.RunState.IsReadOnlyOnRequest;

    /// <summary>Its volumes, oldest first.</summary>
    public IReadOnlyList<Volume> Volumes => _volumes.AsReadOnly();

    /// <summary>
    /// Completes when the pool takes no more calls: it was closed, or it stopped itself and <see cref="DisposeAsync"/> throws
    /// why.
    /// </summary>
    public Task Stopped => _supervisor.Stopped;

    /// <summary>Makes a pool of block devices, existing files or URIs, and opens it. All are checked before any is written to.</summary>
    public static Task<Pool> CreateAsync(string name, IEnumerable<string> disks, PoolOptions? options = null) =>
        Task.Run(() => new PoolHost(options).CreateAsync(name, [.. disks]));

    /// <summary>Opens a pool that this host has created or imported, and recovers it if it was not closed.</summary>
    public static Task<Pool> OpenAsync(string name, PoolOptions? options = null) => Task.Run(() => new PoolHost(options).OpenAsync(name));

    /// <summary>Reads the labels of disks, and of the disks in folders. Writes nothing.</summary>
    public static Task<IReadOnlyList<FoundPool>> FindAsync(IEnumerable<string> paths, PoolOptions? options = null) =>
        Task.Run(() => DiskSearch.FindPoolsAsync([.. paths], options ?? new()));

    /// <summary>Opens a pool that was found, and makes this host remember it.</summary>
    public static Task<Pool> ImportAsync(FoundPool found, PoolOptions? options = null) =>
        Task.Run(() => new PoolHost(options).ImportAsync(found));

    /// <summary>The names of the pools that this host remembers.</summary>
    public static IReadOnlyList<string> List(PoolOptions? options = null) => HostRecordFile.Names((options ?? new()).Home);

    /// <summary>Describes a pool that is not open, from its disks. Writes nothing.</summary>
    public static Task<PoolStatus> InspectAsync(string name, PoolOptions? options = null) =>
        Task.Run(async () => (await new PoolHost(options).InspectAsync(name)).Status);

    /// <summary>Marks the disks at hand as free, forgets the pool, and returns their paths. The data is not erased.</summary>
    public static Task<IReadOnlyList<string>> DestroyAsync(string name, PoolOptions? options = null) =>
        Task.Run(() => new PoolHost(options).DestroyAsync(name));

    /// <summary>The volume of this name.</summary>
    public Volume GetVolume(string name) =>
        Array.Find(_volumes, volume => volume.Name == name) ?? throw PoolMetadata.NoSuchVolume(Name, name);

    /// <summary>Makes a volume.</summary>
    /// <param name="name">Up to 64 ASCII letters, digits, '-', '_' and '.', starting with a letter or a digit.</param>
    /// <param name="sizeBytes">Rounded up to a multiple of 512. Null asks for the largest that fits.</param>
    /// <param name="scheme">Its redundancy. Null is <see cref="Scheme.Parity1"/>.</param>
    /// <param name="thin">Take space only as it is written. Writes can then fail for lack of room.</param>
    /// <param name="load">What it must bear. If that would overload some disks, it gets faster ones, even at a cost in capacity.</param>
    public Task<Volume> CreateVolumeAsync(
        string name, long? sizeBytes, Scheme? scheme = null, bool thin = false, ExpectedLoad? load = null) =>
        CreateVolumeAsync(name, sizeBytes, scheme, thin, load, Pattern.Balanced);

    /// <summary>
    /// The scheme that takes least space on these disks, of those whose mean time to data loss is at least so many years.
    /// </summary>
    public Task<Scheme> ChooseSchemeAsync(double years) =>
        _executor.RunAsync(() => Task.FromResult(SchemeSelector.Choose(_supervisor.Engine.Store.Metadata, years)));

    /// <summary>Starts or resumes a job that gives a volume another scheme. It is refused if the result would not fit.</summary>
    public Task ConvertVolumeAsync(string name, Scheme scheme) => CallAsync(engine => engine.Admin.ConvertAsync(name, scheme));

    /// <summary>Grows or shrinks a volume. New bytes read as zeros.</summary>
    /// <param name="name">The volume.</param>
    /// <param name="sizeBytes">Rounded up to a multiple of 512. Null asks for the largest that fits.</param>
    /// <param name="discardData">Shrink even if there is data beyond the new size.</param>
    public async Task ResizeVolumeAsync(string name, long? sizeBytes, bool discardData = false)
    {
        await PrepareAsync(admin => admin.MakeRoomToResizeAsync(name, sizeBytes)).ConfigureAwait(false);
        await CallAsync(engine => engine.Admin.ResizeAsync(name, sizeBytes, discardData)).ConfigureAwait(false);
    }

    /// <summary>Deletes a volume with its data and its snapshots, for good. What clones of it read stays for them.</summary>
    public Task DeleteVolumeAsync(string name) => CallAsync(engine => AdministerAsync(engine.Admin.DeleteAsync(name)));

    /// <summary>Adds disks' space to the pool. All are checked before any is written to.</summary>
    /// <param name="paths">Block devices, existing files or URIs.</param>
    /// <param name="force">Overwrite disks that hold other data.</param>
    /// <param name="domain">The failure domain of them all. Null gives each its own.</param>
    public Task AddDisksAsync(IEnumerable<string> paths, bool force = false, string? domain = null) =>
        _executor.RunAsync(
            () => _hotplug.BringInAsync([.. paths], force, disks => _supervisor.Engine.DiskAdmin.AddAsync(disks, domain ?? "")));

    /// <summary>Adds a disk, and starts a rebuild that empties another, which then leaves the pool.</summary>
    /// <param name="old">The <see cref="DiskStatus.Id"/> of the disk to replace. It may be in service or not.</param>
    /// <param name="path">The new disk. It may be smaller, if the data then fits in the pool.</param>
    /// <param name="force">Overwrite it even if it holds other data.</param>
    /// <param name="domain">Its failure domain. Null is the old disk's, and empty is one of its own.</param>
    public Task ReplaceDiskAsync(Guid old, string path, bool force = false, string? domain = null) => _executor.RunAsync(() =>
        _hotplug.BringInAsync(
            [path], force, disks => _supervisor.CallAsync(engine => engine.DiskAdmin.ReplaceAsync(Disk(old), disks[0], domain))));

    /// <summary>Says which disks may fail together. New groups keep them apart, and a balance parts the existing ones.</summary>
    /// <param name="disk">Its <see cref="DiskStatus.Id"/>.</param>
    /// <param name="domain">A name for its host or enclosure, under the rules for a volume's. Null gives it a domain of its own.</param>
    public Task SetDiskDomainAsync(Guid disk, string? domain) =>
        CallAsync(engine => engine.DiskAdmin.SetDomainAsync(Disk(disk), domain ?? ""));

    /// <summary>Says how many small random requests a disk can serve in a second. Null goes back to what it was found to do.</summary>
    public Task SetDiskIopsAsync(Guid disk, int? iops) => CallAsync(engine => engine.DiskAdmin.SetIopsAsync(Disk(disk), iops));

    /// <summary>
    /// Starts or resumes a job that empties a disk, which then leaves. It is refused if the volumes would not fit without it.
    /// </summary>
    public Task RemoveDiskAsync(Guid disk) => CallAsync(engine => engine.DiskAdmin.RemoveAsync(Disk(disk)));

    /// <summary>Takes a disk out of service until <see cref="OnlineDiskAsync"/>, and starts to rebuild what it held.</summary>
    /// <param name="disk">Its <see cref="DiskStatus.Id"/>.</param>
    /// <param name="force">Even if some volume cannot do without it.</param>
    public Task FailDiskAsync(Guid disk, bool force = false) => _executor.RunAsync(() =>
    {
        // Another disk's return may be holding all calls off, and itself be waiting for this disk.
        if (force && _supervisor.Engine.Store.Metadata.CountInService() > 1)
        {
            Disk(disk).StopWaitingIfStalled();
        }

        return _supervisor.CallAsync(engine => engine.DiskAdmin.FailAsync(Disk(disk), "it was failed on request", force));
    });

    /// <summary>Puts a failed disk back in service, or stops replacing or removing one.</summary>
    public Task OnlineDiskAsync(Guid disk) => _executor.RunAsync(async () =>
    {
        var before = Disk(disk).Record;
        await _supervisor.CallAsync(engine => engine.DiskAdmin.SetOnlineAsync(Disk(disk)));
        try
        {
            await _hotplug.TakeBackAsync(disk);
        }
        catch (MotleyException) when ((before.AdminState == AdminState.Offline || before.IsLeaving) && !Disk(disk).InService
            && !Stopped.IsCompleted)
        {
            // A command that fails does nothing. And a disk that was used apart would otherwise keep the pool from opening.
            await _supervisor.CallAsync(engine =>
                engine.Store.RunState.OutwaitFullHostAsync(() => engine.DiskAdmin.UndoOnlineAsync(Disk(disk), before)));
            throw;
        }
    });

    /// <summary>Stops waiting for the disks that are out of service, and starts or resumes a rebuild of what they held.</summary>
    public Task StartRebuildAsync() => CallAsync(engine => engine.DiskAdmin.RebuildAsync());

    /// <summary>
    /// Tries the blocks in <see cref="VolumeStatus.LostRanges"/> once more, and gives up for good those that still cannot be read. The
    /// blocks that share parity with them are then protected again, and no disk stays in the pool for their sake.
    /// </summary>
    public Task GiveUpUnreadableBlocksAsync() => CallAsync(engine => engine.GiveUpAsync());

    /// <summary>Starts or resumes a check and repair of all that has been written. Rebuilds go first.</summary>
    public Task StartScrubAsync() => CallAsync(engine => engine.JobScheduler.ScrubAsync());

    /// <summary>Starts or resumes a job that spreads the volumes as a fresh pool would, and uses disks that have become larger.</summary>
    public Task StartBalanceAsync() => CallAsync(async engine =>
    {
        var disks = _supervisor.DisksInService;
        await Task.Run(() => disks.ForEach(disk => disk.Remeasure()));
        await engine.JobScheduler.BalanceAsync();
    });

    /// <summary>Brings the pool to the current format, for good. Older releases refuse it from then on.</summary>
    public Task UpgradeAsync() => CallAsync(engine => engine.UpgradeAsync());

    /// <summary>Gives up the scrub or the balance, if there is one. What it has done stays done.</summary>
    public Task CancelJobAsync(JobKind kind) => kind is JobKind.Scrub or JobKind.Balance
        ? CallAsync(engine => engine.JobScheduler.CancelAsync(kind))
        : throw new MotleyException(MotleyError.InvalidArgument, "Only a scrub or a balance can be given up. Other jobs can be paused.");

    /// <summary>Lets jobs of a kind go on.</summary>
    public Task ResumeJobAsync(JobKind kind) =>
        CallAsync(engine => engine.JobScheduler.AdjustAsync(jobState => jobState.Paused(kind, false)));

    /// <summary>Holds jobs of a kind where they are, until they are resumed or one is started again. The pool remembers this.</summary>
    public Task PauseJobAsync(JobKind kind) =>
        CallAsync(engine => engine.JobScheduler.AdjustAsync(jobState => jobState.Paused(kind, true)));

    /// <summary>Limits what a job writes, or a scrub reads. Null is no limit. The pool remembers this.</summary>
    public Task LimitJobsAsync(long? bytesPerSecond) => bytesPerSecond <= 0
        ? throw new MotleyException(MotleyError.InvalidArgument, "A limit must be above zero. To stop the jobs, pause them.")
        : CallAsync(engine => engine.JobScheduler.AdjustAsync(jobState => jobState with { LimitBytesPerSecond = bytesPerSecond ?? 0 }));

    /// <summary>Waits until long jobs have done all that they can. <see cref="GetStatusAsync"/> then tells how they ended.</summary>
    public Task WaitForJobsAsync() => _executor.RunAsync(_supervisor.WaitForJobsAsync);

    /// <summary>Describes the pool without waiting for any disk.</summary>
    public Task<PoolStatus> GetStatusAsync() => _executor.RunAsync(() => Task.FromResult(_hotplug.Explain(_supervisor.Describe())));

    /// <summary>Flushes every volume and lets the disks go. Throws if writes that had been accepted could not be stored.</summary>
    public ValueTask DisposeAsync() => new(_closing.Value);

    internal async Task<Volume> CreateVolumeAsync(
        string name, long? sizeBytes, Scheme? scheme, bool thin, ExpectedLoad? load, Pattern pattern)
    {
        await PrepareAsync(admin => admin.MakeRoomToCreateAsync(name, sizeBytes, scheme, thin, pattern)).ConfigureAwait(false);
        await CallAsync(engine => AdministerAsync(engine.Admin.CreateAsync(name, sizeBytes, scheme, thin, pattern, Demand.Of(load))))
            .ConfigureAwait(false);
        return GetVolume(name);
    }

    /// <inheritdoc cref="EngineSupervisor.PrepareAsync"/>
    internal Task PrepareAsync(Func<VolumeAdmin, Task> work) =>
        _executor.RunAsync(() => _supervisor.PrepareAsync(engine => work(engine.Admin)));

    /// <summary>Takes back those of the disks out of service that are at these paths.</summary>
    internal Task TakeBackAsync(string[] paths) => _executor.RunAsync(() => _hotplug.TakeBackAsync(paths));

    /// <summary>Makes a pool that was opened briefly go on with the jobs that it remembers.</summary>
    internal Task ContinueJobsAsync() => CallAsync(engine =>
    {
        engine.JobScheduler.Wake();
        engine.Upkeep.Retry();
        return Task.CompletedTask;
    });

    /// <summary>A status whose paths were checked just now, unless a file system that hangs makes that take long.</summary>
    internal async Task<PoolStatus> LocateDisksAsync()
    {
        await _executor.RunAsync(_hotplug.FollowRenamesAsync).WaitAsync(TimeSpan.FromSeconds(2))
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return await GetStatusAsync().ConfigureAwait(false);
    }

    /// <inheritdoc cref="PoolEngine.StopWaiting"/>
    internal Task StopWaitingAsync() => _executor.RunAsync(() =>
    {
        _supervisor.StopWaiting();
        return Task.CompletedTask;
    });

    internal Task CheckpointAsync() => CallAsync(engine => engine.CheckpointAsync());

    internal Task<LayoutCriteria> JudgeLayoutAsync() =>
        _executor.RunAsync(() => Task.FromResult(LayoutCriteria.Of(_supervisor.Engine.Store.Metadata)));

    private Task CallAsync(Func<PoolEngine, Task> call) => _executor.RunAsync(() => _supervisor.CallAsync(call));

    private PoolDisk Disk(Guid id) => _supervisor.Engine.Store.Metadata.Disks.FirstOrDefault(disk => disk.Record.Id == id)
        ?? throw new MotleyException(MotleyError.NotFound, $"Pool '{Name}' has no disk {id}.");

    private async Task AdministerAsync(Task change)
    {
        try
        {
            await change;
        }
        finally
        {
            ListVolumes();
        }
    }

    private void ListVolumes()
    {
        Volume[] volumes = [.. _supervisor.Engine.Store.Metadata.VisibleVolumes
                .Select(entry => Array.Find(_volumes, volume => volume.Entry == entry) ?? new Volume(_executor, _supervisor, entry))];
        Array.ForEach(volumes, volume => volume.ListSnapshots());
        _volumes = volumes;
    }

    private void FollowEngine()
    {
        _supervisor.Engine.Upkeep.Changed += ListVolumes;
        foreach (var volume in _volumes)
        {
            volume.IsCutOff = volume.Entry.HasLostWrites;
            volume.Entry = volume.IsCutOff ? volume.Entry : _supervisor.Engine.Store.Metadata.Volumes[volume.Entry.Id];
        }

        ListVolumes();
    }

    private async Task CloseAsync(IAsyncDisposable openDisks)
    {
        await using (openDisks.ConfigureAwait(false))
        {
            await StopWaitingAsync().ConfigureAwait(false);
            await _executor.RunAsync(_hotplug.StopAsync).ConfigureAwait(false);
            await _executor.RunAsync(_supervisor.CloseAsync).ConfigureAwait(false);
        }
    }
}
