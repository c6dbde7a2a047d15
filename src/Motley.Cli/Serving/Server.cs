using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Hosting;
using Motley.Nbd;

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
    private readonly Admission _admission = new();
    private readonly DiskSearch _absences = new();
    private ControlServer? _control;

    private Server(Pool pool, Sockets sockets, PoolOptions options)
    {
        (_pool, _sockets) = (pool, sockets);
        _nbd = new NbdServer(
            () => [.. pool.Volumes.Select(volume => new VolumeExport(volume, _admission))], options.Logger, TimeProvider.System);
    }

    public ServerInfo Info => _sockets.Info;

    /// <summary>Completes if the pool stops by itself. Disposal then throws why.</summary>
    public Task Stopped => _pool.Stopped;

    public static async Task<Server> StartAsync(string name, Addresses addresses, PoolOptions options)
    {
        var sockets = new Sockets(new RunFiles(options.Home, name), addresses);
        Server? server = null;
        try
        {
            server = new Server(await Pool.OpenAsync(name, options), sockets, options);
            await server.LookForMissingDisksAsync();
            sockets.LetClientsIn(server._nbd);
            server._control = new ControlServer(sockets.Control, server.CarryOutAsync);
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

    public async Task<Report> DescribeAsync() => new(_absences.Explain(await _pool.GetStatusAsync()), Info);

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
            $"Volume '{volume}' is in use: it has {Prose.Count(_nbd.ClientCount(volume), "NBD connection")}. " +
            "Nothing was changed. Disconnect its clients, and try again.");
    }

    /// <summary>Finishes what clients have asked for, and flushes. Throws if accepted writes could not be stored.</summary>
    public async ValueTask DisposeAsync()
    {
        using (_sockets)
        using (_oneChange)
        using (_admission)
        await using (_pool)
        {
            await Task.WhenAll(_nbd.StopAsync(), _control?.DisposeAsync().AsTask() ?? Task.CompletedTask);
        }
    }

    /// <summary>Notes what is in their places, once, so that no report has to wait for a disk.</summary>
    private async Task LookForMissingDisksAsync()
    {
        var status = await _pool.GetStatusAsync();
        var paths = status.Disks.Where(disk => disk.State == DiskState.Missing).Select(disk => disk.Path);
        await _absences.FindAsync(status.Id, paths, note: null);
    }

    /// <summary>Changes go one at a time, so that no growth turns into a shrinking. A report never waits for one.</summary>
    private async Task<Report> CarryOutAsync(Request request)
    {
        if (request is Describe)
        {
            return await DescribeAsync();
        }

        await _oneChange.WaitAsync();
        try
        {
            await request.ApplyToAsync(_pool, this);
            return await DescribeAsync();
        }
        finally
        {
            _oneChange.Release();
        }
    }
}
