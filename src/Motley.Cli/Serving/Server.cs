using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Motley.Cli.Attaching;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Replicating;
using Motley.Devices.Linux;
using Motley.Hosting;
using Motley.Nbd;
using Motley.Nbd.Dialing;

namespace Motley.Cli.Serving;

/// <summary>An open pool with its volumes on NBD and its commands on a control socket.</summary>
internal sealed class Server : IClients, IAsyncDisposable
{
    /// <summary>A client that has just exited counts until its connection has been wound up, which this allows for.</summary>
    private const int LeavingChecks = 20;

    private static readonly TimeSpan LeavingCheckDelay = TimeSpan.FromMilliseconds(50);

    private readonly Pool _pool;
    private readonly Sockets _sockets;
    private readonly NbdServer _nbd;
    private readonly SemaphoreSlim _oneChange = new(1);
    private readonly RequestLimiter _admission = new();
    private readonly TaskCompletionSource _unwanted = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private ControlServer? _control;

    private Server(Pool pool, Sockets sockets, ILogger logger)
    {
        Streams = new StreamServer(pool, this);
        (_pool, _sockets) = (pool, sockets);
        _nbd = new NbdServer(Exports, logger, TimeProvider.System);
    }

    public event Action? RetentionChanged;

    public ServerInfo Info => _sockets.Info;

    public StreamServer Streams { get; }

    /// <summary>Completes if the pool stops by itself. Disposal then throws why.</summary>
    public Task Stopped => _pool.Stopped;

    /// <summary>Completes when another process asks for the pool. Only a worker heeds that.</summary>
    public Task Unwanted => _unwanted.Task;

    public static Task<Server> StartAsync(string name, Addresses addresses, PoolOptions options) =>
        StartAsync(new Sockets(new RunFiles(options.Home, name), addresses), () => Pool.OpenAsync(name, options), options.Logger);

    /// <summary>Opens a pool for a job: commands can reach it, but clients cannot.</summary>
    public static Task<Server> StartWorkerAsync(PoolAccess access) =>
        StartAsync(new Sockets(access.Files, new Addresses(null, null) { AreNone = true }), access.OpenAsync, NullLogger.Instance);

    public async Task<Report> DescribeAsync() => new(await _pool.GetStatusAsync(), Info);

    public async Task<IDisposable?> KeepOutAsync(string volume)
    {
        for (var check = 0; check < LeavingChecks; check++)
        {
            if (_nbd.TryWithhold(volume) is { } withheld)
            {
                return withheld;
            }

            await Task.Delay(LeavingCheckDelay);
        }

        throw new MotleyException(
            MotleyError.Busy,
            $"{(volume.Contains('@') ? "Snapshot" : "Volume")} '{volume}' is in use: " +
            $"it has {Prose.Count(_nbd.ClientCount(volume), "NBD connection")}. " +
            (DeviceOf(volume) is null
                ? "Nothing was changed. Disconnect its clients, and try again."
                : $"Nothing was changed. Unmount it, and first run: motley detach {_pool.Name} {volume}"));
    }

    public Task<FrozenFileSystems> FreezeAsync(IEnumerable<string> volumes) => FrozenFileSystems.OnAsync(_sockets.Files, volumes);

    public void RefuseIfOwn(string disk)
    {
        if (_pool.Volumes.FirstOrDefault(volume => LeadsTo(disk, volume.Name)) is { } own)
        {
            throw new MotleyException(
                MotleyError.Refused,
                $"{disk} is volume '{own.Name}' of this very pool, and so cannot be one of its disks. Nothing was changed. Name another.");
        }
    }

    /// <summary>Finishes what clients have asked for, and flushes. Throws if accepted writes could not be stored.</summary>
    public async ValueTask DisposeAsync()
    {
        using (_sockets)
        using (_oneChange)
        using (_admission)
        await using (_pool)
        {
            await _pool.StopWaitingAsync();
            await Task.WhenAll(_nbd.StopAsync(), _control?.DisposeAsync().AsTask() ?? Task.CompletedTask);
        }
    }

    /// <summary>Changes go one at a time, so that no growth turns into a shrinking. A report never waits for one.</summary>
    public async Task<Report> CarryOutAsync(ControlRequest request)
    {
        if (request is Describe)
        {
            if (request is StepAside)
            {
                _unwanted.TrySetResult();
            }

            var report = await request.AddFindingsAsync(_pool, await DescribeAsync());
            return report with { Layout = request is JudgeLayout ? await _pool.JudgeLayoutAsync() : null };
        }

        if (request is FailDisk)
        {
            // The change under way may be waiting for that very disk.
            await request.ApplyToAsync(_pool, this);
            return await DescribeAsync();
        }

        await request.PrepareAsync(_pool);
        await _oneChange.WaitAsync();
        try
        {
            await request.ApplyToAsync(_pool, this);
            if (request is SetRetention)
            {
                RetentionChanged?.Invoke();
            }

            return await request.AddFindingsAsync(_pool, await DescribeAsync());
        }
        finally
        {
            _oneChange.Release();
        }
    }

    private string? DeviceOf(string volume) =>
        Attachment.Load(_sockets.Files.OfVolume(volume, "device")) is { } attached && attached.IsConnected() ? attached.Device : null;

    private bool LeadsTo(string disk, string volume) => DiskOpener.IsUri(disk)
        ? Info.UrisOf(volume).Any(uri => NbdUri.Parse(uri).Identity == NbdUri.Parse(disk).Identity)
        : DeviceOf(volume) is { } device && FileDisk.Overlap(device, disk);

    private static async Task<Server> StartAsync(Sockets sockets, Func<Task<Pool>> open, ILogger logger)
    {
        Server? server = null;
        try
        {
            server = new Server(await open(), sockets, logger);
            server.LetClientsIn(logger);
            server._control = new ControlServer(sockets.Control, server.CarryOutAsync, server.Streams);
            return server;
        }
        catch
        {
            using (sockets)
            {
                await (server?.DisposeAsync() ?? ValueTask.CompletedTask);
            }

            throw;
        }
    }

    private void LetClientsIn(ILogger logger)
    {
        _sockets.Addresses.ReadOnly.RequireIn(_pool);
        _sockets.LetClientsIn(_nbd);
        VolumeExports().FindAll(export => export.IsReadOnly).ForEach(export => logger.ReadOnly(export.Name));
        if (_sockets.Addresses.AreExposed)
        {
            logger.Exposed(Info.TcpAddress);
        }
    }

    private List<INbdExport> Exports() =>
    [
        .. VolumeExports(),
        .. _pool.Volumes.SelectMany(volume => volume.Snapshots.Select(snapshot => new SnapshotExport(volume, snapshot, _admission))),
    ];

    private List<VolumeExport> VolumeExports() => [.. _pool.Volumes.Select(volume =>
        new VolumeExport(volume, _admission, _pool.IsReadOnly || _sockets.Addresses.ReadOnly.Include(volume.Name)))];
}
