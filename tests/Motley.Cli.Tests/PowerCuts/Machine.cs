using System.Globalization;
using Motley.Cli.Control;
using Motley.Devices.Linux;
using Motley.Nbd;
using Motley.Tests.Fixtures;
using Motley.Tests.Torture;

namespace Motley.Cli.Tests.PowerCuts;

/// <summary>
/// The real server on <see cref="CachingDisk"/>s, through one power cut after another. A seed draws the pool, the requests and the jobs,
/// but not the instant of a cut, so it does not replay a run exactly.
/// <para>
/// Every sector is judged twice after a cut: on copies of the platters, less as many as the volumes tolerate, and then through the next
/// server.
/// </para>
/// </summary>
internal sealed class Machine : IDisposable
{
    private const long JobBytesPerSecond = MiB;

    private readonly Rig _rig = new();
    private readonly Random _random;
    private readonly Reached _reached;
    private readonly List<CachingDisk> _disks = [];
    private readonly List<VolumeModel> _volumes = [];
    private readonly string[] _schemes;

    /// <summary>Whether the first volume is long enough for a stream, which is written without the log.</summary>
    private readonly bool _hasStreams;

    private Running _server;
    private PoolStatus _status;
    private int _diskNames;

    public Machine(int seed, Reached reached)
    {
        (_random, _reached, _hasStreams) = (new Random(seed), reached, seed % 4 == 0);
        _schemes = seed % 2 == 0 ? ["parity2", "mirror3"] : ["parity1", "mirror"];
    }

    public string ServerLog => _server?.Errors;

    private int Tolerance => _status.Volumes.Min(volume => volume.FailuresTolerated);

    public async Task RunAsync(int cuts)
    {
        await CreateAsync();
        for (var cut = 0; cut < cuts; cut++, _reached.Cuts++)
        {
            // The same order on every machine, so that a few cuts reach all of these.
            if (cut % 5 == 3)
            {
                await StartAndCutAsync();
            }
            else
            {
                await WorkAndCutAsync(withJob: cut % 5 != 0, withDiskAway: cut % 5 == 2);
            }

            await CheckWithDisksGoneAsync();
        }

        await StartAndCheckAsync(_disks);
        Assert.All(_status.Disks, disk => Assert.Equal(0, disk.ChecksumErrors));
        _server.Stop();
    }

    public void Dispose()
    {
        _disks.ForEach(disk => disk.Dispose());
        _rig.Dispose();
    }

    private static long SumOfField(string file, string name) => KernelFiles.Table(file)
        .Sum(fields => fields is [var key, var value] && key == name ? long.Parse(value, CultureInfo.InvariantCulture) : 0);

    private async Task CreateAsync()
    {
        string[] paths = [.. Enumerable.Range(0, 3 + Scheme.Parse(_schemes[0]).FailuresTolerated).Select(_ => NewDisk())];
        await using (var pool = await Pool.CreateAsync("tank", paths, _rig.Options))
        {
            foreach (var (index, scheme) in _schemes.Select(Scheme.Parse).Index())
            {
                var (sizeBytes, isThin) = ((_hasStreams && index == 0 ? 64 : 8) * MiB, index == 1);
                var sectors = sizeBytes / VolumeModel.SectorBytes;
                _volumes.Add(new VolumeModel($"v{index}", scheme, isThin, sectors) { Sectors = sectors });
                await pool.CreateVolumeAsync(_volumes[^1].Name, sizeBytes, scheme, isThin);
            }

            _status = await pool.GetStatusAsync();
        }

        _disks.ForEach(disk => disk.PowerOff());
    }

    private string NewDisk()
    {
        _disks.Add(new CachingDisk(_rig, $"d{_diskNames++}", (_hasStreams ? 96 : 32) * MiB + (_random.Pick(8, 16) * MiB)));
        _disks[^1].PowerOn();
        return _disks[^1].Path;
    }

    private async Task StartAndCheckAsync(List<CachingDisk> disks)
    {
        disks.ForEach(disk => disk.PowerOn());
        _server = _rig.Serve();
        foreach (var model in _volumes)
        {
            await using var client = await NbdClient.ConnectAsync(_rig.Socket, model.Name);
            await Workload.CheckAsync(model, client.ReadAsync);
        }

        await AskAsync(new Describe());
    }

    /// <summary>Cuts soon after recovery's first write has become durable.</summary>
    private async Task StartAndCutAsync()
    {
        _disks.ForEach(disk => disk.PowerOn());
        var before = LastWrite();
        _server = _rig.Start("serve", "tank", "--socket", _rig.Socket);
        Assert.True(SpinWait.SpinUntil(() => LastWrite() != before || _server.HasExited, Eventually.Patience));
        await Task.Delay(_random.Skewed(100));
        Cut(_disks);
        _reached.CutsInOpenings += _server.Output is "" ? 1 : 0;

        DateTime LastWrite() => _disks.Max(disk => File.GetLastWriteTimeUtc(disk.Platter));
    }

    private async Task WorkAndCutAsync(bool withJob, bool withDiskAway)
    {
        var away = withDiskAway && Tolerance > 0 ? _random.Pick(_disks) : null;
        await StartAndCheckAsync([.. _disks.Except([away])]);
        if (away is null)
        {
            await FinishJobsAsync();
        }

        var powerCut = new TaskCompletionSource();
        var loads = _volumes.ConvertAll(model => new Workload(model, _rig.Socket, powerCut.Task));
        var isStreaming = _hasStreams && !withJob;
        List<Task> clients = isStreaming
            ? [loads[0].StreamAsync()]
            : [.. loads.Concat(loads).Select(load => load.ScatterAsync(new Random(_random.Next())))];
        var (flushes, streamBytes) = (_random.Next(1, 8), isStreaming ? _random.Next(100, 190) * MiB : 0);
        Eventually.Holds(
            () => (loads[0].WrittenBytes >= streamBytes && (isStreaming || loads.TrueForAll(load => load.Flushes >= flushes)))
                || clients.Exists(client => client.IsCompleted),
            "the clients to get on");
        if (withJob)
        {
            await StartJobAsync(away);
        }

        await Task.Delay(_random.Next(300));
        await AskAsync(new Describe());
        CountWrites(loads);
        powerCut.SetResult();
        Cut([.. _disks.Except([away])]);
        await Task.WhenAll(clients);
        _volumes.ForEach(model => model.Crash());
        _reached.CutsInJobs.AddRange(_status.Jobs.Take(1).Select(job => job.Kind));
        _reached.CutsWithDiskAway += away is null ? 0 : 1;
    }

    /// <summary>What a cut has interrupted must end by itself, with the pool healthy.</summary>
    private async Task FinishJobsAsync()
    {
        await AskAsync(new SteerJob(JobKind.Scrub, Steering.Continue, LimitBytesPerSecond: 0));
        for (var deadline = DateTime.UtcNow + Eventually.Patience; _status.Jobs.Count > 0; await AskAsync(new Describe()))
        {
            Assert.True(DateTime.UtcNow < deadline, $"Waited in vain for the end of {_status.Jobs[0]}.");
            await Task.Delay(20);
        }

        Assert.Equal(Health.Healthy, _status.State);
        foreach (var departed in _disks.FindAll(disk => _status.Disks.All(member => member.Path != disk.Path)))
        {
            departed.PowerOff();
            _disks.Remove(departed);
        }
    }

    private async Task StartJobAsync(CachingDisk away)
    {
        await AskAsync(new SteerJob(JobKind.Scrub, Steering.Continue, JobBytesPerSecond));
        var other = _schemes.First(scheme => scheme != _status.Volumes[1].Scheme);
        await AskAsync((away, _random.Next(4)) switch
        {
            (not null, _) => new SteerJob(JobKind.Rebuild, Steering.Start),
            (_, 0) => new SteerJob(JobKind.Scrub, Steering.Start),
            (_, 1) => new ConvertVolume(_volumes[1].Name, other),
            (_, 2) => new ReplaceDisk(DiskArgument.Here(_random.Pick(_disks).Path), NewDisk(), Force: false),
            _ => new Both(new AddDisks([NewDisk()], Force: false), new SteerJob(JobKind.Balance, Steering.Start)),
        });
    }

    private async Task AskAsync(ControlRequest request) =>
        _status = (await ControlClient.TryAskAsync(new RunFiles(_rig.Home, "tank"), request, new(Eventually.Patience))).Status;

    private void CountWrites(List<Workload> loads)
    {
        _reached.ClientBytes += loads.Sum(load => load.WrittenBytes);
        _reached.BlockingBytes += SumOfField($"/proc/{_server.Id}/io", "wchar:");
        _reached.RingCompletions += Directory.GetFiles($"/proc/{_server.Id}/fdinfo").Sum(file => SumOfField(file, "CqTail:"));
    }

    /// <summary>Stops everything first: a server that outlived its disks would see them fail, and one that died would flush them.</summary>
    private void Cut(List<CachingDisk> disks)
    {
        Assert.False(_server.HasExited, "The server has ended by itself.");
        var keepsCache = disks.ToLookup(_ => _random.OneIn(4));
        Tool.Run("sh", "-c", $"kill -s STOP {_server.Id} {string.Join(' ', keepsCache[false].Select(disk => disk.CacheProcess))}");
        keepsCache[true].ToList().ForEach(disk => disk.WriteCacheOut());
        disks.ForEach(disk => disk.PowerOff());
        _server.Kill();
    }

    private async Task CheckWithDisksGoneAsync()
    {
        using var copy = TempFolder.InMemory();
        var (members, gone) = (_disks.ToArray(), Tolerance);
        _random.Shuffle(members);
        Tool.Run("cp", "--archive", _rig.Home, copy["home"]);
        foreach (var disk in members.Skip(gone))
        {
            Tool.Run("cp", "--sparse=always", disk.Platter, disk.Path);
        }

        // With other disks, recovery may choose otherwise between an unflushed write and the bytes before it.
        _volumes.ForEach(model => model.IsTentative = true);
        await using (var pool = await Pool.OpenAsync("tank", _rig.Options with { Home = copy["home"], IsBrief = true }))
        {
            foreach (var model in _volumes)
            {
                await Workload.CheckAsync(model, (offsetBytes, target) => pool.GetVolume(model.Name).ReadAsync(offsetBytes, target));
            }
        }

        _volumes.ForEach(model => model.IsTentative = false);
        _disks.ForEach(disk => File.Delete(disk.Path));
        _reached.ChecksWithDisksGone += gone > 0 ? 1 : 0;
    }
}
