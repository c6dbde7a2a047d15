using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Engine;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Hosting;

/// <summary>Joins the engine to this machine's paths, locks and host records. These calls block, so they run off the executor.</summary>
internal sealed class PoolHost(PoolOptions? given)
{
    /// <summary>A report that calls a sleeping disk missing is better than one that does not come.</summary>
    private static readonly TimeSpan InspectionPatience = TimeSpan.FromSeconds(10);

    private readonly PoolOptions _options = given ?? new();
    private DiskSearch _search = new(new DiskOpener(given?.Dialer));

    private DiskOpener Opener => new(_options.Dialer);

    public Task<Pool> CreateAsync(string name, string[] paths) => HoldAsync(name, async (file, openDisks) =>
    {
        if (file.Exists)
        {
            throw NameTaken(name, "Choose another name");
        }

        if (_options.IsReadOnly)
        {
            throw new MotleyException(MotleyError.InvalidArgument, "A pool cannot be created read-only. Nothing was changed.");
        }

        var opening = Begin(name, _options, file, hostRecord: null, openDisks);
        var disks = await NewDisks.ClaimAsync(paths, _options.Force, openDisks);
        return await StartAsync(() => PoolEngine.CreateAsync(name, disks, opening.Settings), opening, openDisks);
    });

    public Task<Pool> OpenAsync(string name) => HoldAsync(Known(name), async (file, openDisks) =>
    {
        var hostRecord = file.Load();
        var found = await FindUnbarredAsync(hostRecord, _options.DiskTimeout);
        var opening = Begin(name, OpenOptions.AsImported(_options, hostRecord), file, hostRecord, openDisks);
        await ClaimAsync(AnyIsDestroyed(found) && !hostRecord.IsReadOnly ? throw WasDestroyed(name) : found, opening.Access, openDisks);
        RequireAny(openDisks.Disks.Count, found, opening);
        return openDisks.Disks.Count > 0
            ? await StartAsync(() => opening.OpenEngineAsync(hostRecord.Id, openDisks.Disks, opening.Options.Force), opening, openDisks)
            : throw new MotleyException(MotleyError.Unavailable, NoDisks(hostRecord));
    });

    public Task<Pool> ImportAsync(FoundPool pool) => HoldAsync(pool.Name, async (file, openDisks) =>
    {
        var hostRecord = file.TryLoad();
        if (hostRecord is not null && hostRecord.Id != pool.Id)
        {
            throw NameTaken(pool.Name, "Set MOTLEY_HOME to another folder for this one");
        }

        // A disk that is named is tried even if this host remembers it as failed: the others may be gone.
        var opening = Begin(pool.Name, _options, file, hostRecord, openDisks);
        _search = new DiskSearch(Opener) { Force = _options.Force, IsReadOnly = _options.IsReadOnly };
        var found = await _search.FindAsync(pool.Id, pool.Disks, hostRecord);
        var named = found.FindAll(disk => pool.Disks.Contains(disk.Path));
        var disks = await ClaimAsync(
            hostRecord?.IsReadOnly == true ? found : [.. Unbarred(found, hostRecord).Union(named)], opening.Access, openDisks);
        RequireAny(disks.Count, found, opening);
        var rivals = _options.Force ? await RivalsAsync(pool.Id, disks, named) : [];
        await openDisks.KeepOnlyAsync([.. disks.ExceptBy(rivals, disk => disk.Seen.Label.Contents!.DiskId).Select(disk => disk.Disk)]);
        return await StartAsync(() => OpenWithoutAsync(rivals, pool.Id, opening, openDisks), opening, openDisks);
    });

    public async Task<(PoolStatus Status, PoolMetadata? Metadata)> InspectAsync(string name)
    {
        var hostRecord = new HostRecordFile(_options.Home, name).Load();
        await using var openDisks = new OpenDisks(Opener, null);
        var settings = new EngineSettings
        {
            Logger = _options.Logger,
            Limits = new() { HangAfter = InspectionPatience },
            ReadOnlyReason = hostRecord.IsReadOnly ? OpenOptions.ReadOnly(name) : null,
        };
        var found = await FindUnbarredAsync(hostRecord, InspectionPatience);
        await openDisks.OpenAsync(found, DiskAccess.Peek, _search.Problems);
        var context = settings.NewDiskContext();
        var assembly = await new SerialExecutor().RunAsync(() =>
            PoolAssembly.ReadAsync(settings.Wrap(openDisks.Disks, context), hostRecord.Id, hostRecord, hostRecord.IsForced, context));
        var problem = AnyIsDestroyed(found) && !hostRecord.IsReadOnly ? WasDestroyed(name).Message : _search.Objection
            ?? assembly?.Objection;
        var status = assembly is null
            ? StatusReport.Of(hostRecord, _search.Objection ?? NoDisks(hostRecord))
            : StatusReport.Of(assembly.Metadata, problem, context, jobScheduler: null);
        return (_search.Explain(status), assembly?.Metadata);
    }

    public async Task<IReadOnlyList<string>> DestroyAsync(string name)
    {
        var file = new HostRecordFile(_options.Home, Known(name));
        await using var openDisks = new OpenDisks(Opener, file.Lock());
        var hostRecord = file.Load();
        if (hostRecord.IsReadOnly || _options.IsReadOnly)
        {
            throw new MotleyException(
                MotleyError.Refused, $"{OpenOptions.ReadOnly(name).Message} To only make this host forget it, delete {file.Location}");
        }

        var disks = await ClaimAsync(await _search.FindAsync(hostRecord.Id, [], hostRecord), DiskAccess.Exclusive, openDisks);
        List<string> freed = [];
        foreach (var (disk, (_, label)) in disks)
        {
            var status = await (label with { Contents = label.Contents! with { IsDestroyed = true } }).RestoreAsync(disk);
            if (status == IoStatus.Ok)
            {
                freed.Add(disk.Path);
            }
        }

        file.Delete();
        return freed;
    }

    private static bool AnyIsDestroyed(List<FoundLabel> disks) =>
        disks.Exists(disk => disk.Label.Contents is { IsDestroyed: true });

    private static List<FoundLabel> Unbarred(List<FoundLabel> disks, HostRecord? hostRecord) =>
        disks.FindAll(disk => hostRecord?.Disks.Any(noted => noted.IsOffline && noted.Id == disk.Label.Contents?.DiskId) != true);

    /// <summary>If the pool was split and the named disks are on one side, the disks on the other.</summary>
    private static Task<List<Guid>> RivalsAsync(Guid pool, List<(IDisk Disk, FoundLabel Seen)> disks, List<FoundLabel> named) =>
        new SerialExecutor().RunAsync(async () =>
        {
            List<Guid> rivals = [];
            var (settings, side) = (new EngineSettings(), disks.ToLookup(disk => named.Contains(disk.Seen)));
            if (side[false].Any() && await IsSplitAsync(disks.Select(disk => disk.Disk)))
            {
                foreach (var (disk, seen) in side[false])
                {
                    if (await IsSplitAsync([.. side[true].Select(own => own.Disk), disk]))
                    {
                        rivals.Add(seen.Label.Contents!.DiskId);
                    }
                }
            }

            return rivals;

            async Task<bool> IsSplitAsync(IEnumerable<IDisk> some)
            {
                var context = settings.NewDiskContext();
                return await PoolAssembly.ReadAsync(settings.Wrap(some, context), pool, null, force: true, context) is { IsSplit: true };
            }
        });

    private static MotleyException NameTaken(string name, string advice) => new(
        MotleyError.Refused,
        $"This host already has a pool '{name}'. Nothing was changed. " +
        $"{advice}, or, if the old one is not needed: motley destroy {name}");

    private static MotleyException WasDestroyed(string name) => new(
        MotleyError.Refused,
        $"Pool '{name}' has been destroyed. To bring it back: motley import --destroyed DIR|DISK... " +
        $"To forget it: motley destroy {name}");

    /// <summary>Disks that have been renamed may have taken the paths of offline ones, so if any is missing those are tried too.</summary>
    private async Task<List<FoundLabel>> FindUnbarredAsync(HostRecord hostRecord, TimeSpan patience)
    {
        var isReadOnly = _options.IsReadOnly || hostRecord.IsReadOnly;
        _search = new DiskSearch(Opener) { Patience = patience, IsReadOnly = isReadOnly, SkipsOfflineDisks = true };
        var found = Unbarred(await _search.FindAsync(hostRecord.Id, [], hostRecord), hostRecord);
        var missing = hostRecord.Disks.Where(disk => disk.InService)
            .ExceptBy(found.Select(seen => seen.Label.Contents?.DiskId), disk => disk.Id);
        if (!missing.Any() || !hostRecord.Disks.Any(disk => disk.IsOffline))
        {
            return found;
        }

        _search = new DiskSearch(Opener) { Patience = patience, IsReadOnly = isReadOnly };
        return Unbarred(await _search.FindAsync(hostRecord.Id, [], hostRecord), hostRecord);
    }

    /// <summary>Looks before the name is locked, so that a mistyped one leaves no lock file.</summary>
    private string Known(string name) => new HostRecordFile(_options.Home, name).Load().Name;

    private string NoDisks(HostRecord hostRecord) =>
        $"No disk of pool '{hostRecord.Name}' was found. Its disks are " +
        string.Join(", ", DiskNameTable.In(hostRecord).Select(disk =>
            _search.ProblemAt(disk.Path, $"{disk}") is { } why ? $"{disk} ({why})" : $"{disk}")) +
        ". If they have moved: motley import DIR|DISK...";

    private void RequireAny(int opened, List<FoundLabel> found, OpenOptions opening)
    {
        if (opened == 0 && found is [var first, ..] && !opening.Options.IsReadOnly)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"No disk of pool '{opening.Name}' can be opened for writing: {_search.Problems[first.Path]}. Nothing was changed. " +
                "To read the pool without writing to it: motley import --read-only DIR|DISK...");
        }
    }

    /// <summary>Goes in the order of their ids, so that of two processes one gets all the disks.</summary>
    private async Task<List<(IDisk Disk, FoundLabel Seen)>> ClaimAsync(List<FoundLabel> found, DiskAccess access, OpenDisks openDisks)
    {
        if (_search.Objection is { } objection)
        {
            throw new MotleyException(MotleyError.Refused, objection);
        }

        var claimed = await openDisks.OpenAsync(
            [.. found.OrderBy(disk => disk.Label.Understood(disk.Path).DiskId)], access, _search.Problems);
        foreach (var (path, problem) in _search.Problems.OrderBy(problem => problem.Key, StringComparer.Ordinal))
        {
            _options.Logger.DiskLeftOut(path, problem);
        }

        return claimed;
    }

    private async Task<Pool> HoldAsync(string name, Func<HostRecordFile, OpenDisks, Task<Pool>> open)
    {
        var file = new HostRecordFile(_options.Home, name);
        var openDisks = new OpenDisks(Opener, file.Lock());
        try
        {
            return await open(file, openDisks);
        }
        catch
        {
            await openDisks.DisposeAsync();
            throw;
        }
    }

    private static OpenOptions Begin(string name, PoolOptions options, HostRecordFile file, HostRecord? hostRecord, OpenDisks openDisks) =>
        new(name, options, openDisks.HostRecords = new HostRecordStore(file, hostRecord));

    private static async Task<PoolEngine> OpenWithoutAsync(List<Guid> rivals, Guid id, OpenOptions opening, OpenDisks openDisks)
    {
        var engine = await opening.OpenEngineAsync(id, openDisks.Disks, opening.Options.Force);
        if (engine.Store.RunState.IsReadOnly)
        {
            await opening.RememberReadOnlyAsync(engine.Store.MetadataWriter.NewHostRecord(), rivals);
            return engine;
        }

        foreach (var rival in engine.Store.Metadata.Disks.Where(disk => rivals.Contains(disk.Record.Id)).ToList())
        {
            await engine.DiskAdmin.FailAsync(rival, PoolAssembly.UsedApart, force: true);
        }

        return engine;
    }

    private Task<Pool> StartAsync(Func<Task<PoolEngine>> start, OpenOptions opening, OpenDisks openDisks)
    {
        var executor = new SerialExecutor();
        return executor.RunAsync(async () =>
        {
            var engine = await start();
            var id = engine.Store.Metadata.Id;
            var supervisor = new EngineSupervisor(engine, (disks, force) => opening.OpenEngineAsync(id, disks, force));
            return new Pool(executor, supervisor, new HotplugMonitor(supervisor, new LocalDiskHost(openDisks), _search), openDisks);
        });
    }
}
