using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Engine;
using Motley.Format;
using Motley.Hosting;
using Motley.Membership;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Torture;

/// <summary>
/// Runs the host's layer over an open pool, as <c>serve</c> does, on a machine in memory. That layer notices disks that vanish, finds those
/// that are plugged in again, and closes and opens the engine to take them back or to switch to larger slabs.
/// </summary>
internal sealed class Server : IDiskHost
{
    private readonly World _world;
    private readonly Loop _loop;
    private readonly EngineSupervisor _supervisor;
    private readonly HotplugMonitor _hotplug;
    private readonly List<MemoryDisk> _pluggedIn = [];
    private readonly HashSet<IDisk> _open;

    public Server(World world, PoolEngine engine, Loop loop, Func<IReadOnlyList<IDisk>, bool, Task<PoolEngine>> open)
    {
        (_world, _loop, _supervisor) = (world, loop, new EngineSupervisor(engine, open));
        _open = [.. _supervisor.DisksInService];
        _hotplug = new HotplugMonitor(_supervisor, this, new DiskSearch(new DiskOpener(null)));
        _hotplug.Start();
    }

    public PoolEngine Engine => _supervisor.Engine;

    public int OpenCount => _open.Count;

    /// <summary>Returns false if the pool has stopped, which only a full host excuses.</summary>
    public async Task<bool> RunAsync(Func<PoolEngine, Task> work)
    {
        for (var rounds = _world.Random.Next(1, 3); rounds > 0 && !_supervisor.Stopped.IsCompleted; rounds--)
        {
            // What the clients leave unflushed must come through the reopening.
            await _supervisor.CallAsync(engine => _supervisor.Stopped.IsCompleted ? Task.CompletedTask : work(engine));
            await PlugInAsync();
            await _loop.SleepAsync(TimeSpan.FromSeconds(3));
        }

        await _hotplug.StopAsync();
        Assert.True(!_supervisor.Stopped.IsCompleted || _world.Faults.HostHasBeenFull, "The pool has stopped.");
        return !_supervisor.Stopped.IsCompleted;
    }

    public Task<T> RunBlockingAsync<T>(Func<T> call) => Task.FromResult(call());

    public Task<string> SignsOfAsync(string[] paths) => Task.FromResult($"{_pluggedIn.Count}");

    public async Task<(List<FoundLabel> Found, DiskSearch Search)> SearchAsync(Guid pool, string[] paths, HostRecord hostRecord)
    {
        List<FoundLabel> found = [];
        foreach (var disk in paths.Select(ConnectionAt).OfType<MemoryDisk>())
        {
            found.AddRange(await Label.ReadAsync(disk) is { } label ? [new FoundLabel(disk.Path, label)] : []);
        }

        return (found, new DiskSearch(new DiskOpener(null)));
    }

    public Task<List<(IDisk Disk, FoundLabel Seen)>> OpenAsync(
        List<FoundLabel> found, DiskAccess access, IDictionary<string, string> problems)
    {
        found = found.FindAll(seen => ConnectionAt(seen.Path) is not null);
        var opened = found.ConvertAll(seen => (Disk: (IDisk)ConnectionAt(seen.Path), seen));
        Assert.All(opened, pair => Assert.True(_open.Add(pair.Disk), "A disk was opened twice."));
        return Task.FromResult(opened);
    }

    public Task<List<IDisk>> OpenNewAsync(string[] paths, bool force) => throw new NotSupportedException("The mechanic brings new disks.");

    public Task KeepOnlyAsync(List<IDisk> kept)
    {
        Assert.Empty(_supervisor.DisksInService.Except(kept));
        _open.IntersectWith(kept);
        return Task.CompletedTask;
    }

    /// <summary>A disk that has failed may still be hanging or lying, so only a new connection to it is found.</summary>
    private MemoryDisk ConnectionAt(string path) => _pluggedIn.FindLast(disk => disk.Path == path && disk.Breakdown is null);

    /// <summary>The pool finds a disk that was only missing by itself. One that has failed needs <c>disk online</c>.</summary>
    private async Task PlugInAsync()
    {
        var away = Engine.Store.Metadata.Disks.Where(disk => !disk.InService && disk.Record.AdminState != AdminState.Offline).ToList();
        foreach (var poolDisk in away.Where(_ => !_world.Random.OneIn(4)))
        {
            if (_world.TryReconnect(poolDisk.Path) is not { } disk)
            {
                continue;
            }

            _pluggedIn.Add(disk);
            if (poolDisk.IsBroken && Engine.Store.Metadata.Disks.Any(other => other.Record.Id == poolDisk.Record.Id))
            {
                var failure = await Record.ExceptionAsync(() => _hotplug.TakeBackAsync(poolDisk.Record.Id));
                Assert.True(failure is null or MotleyException, failure?.ToString());
            }
        }
    }
}
