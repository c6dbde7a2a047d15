using Motley.Directories;
using Motley.Disks;
using Motley.Disks.Linux;
using Motley.Membership;
using Motley.Pools;
using Motley.Runtime;

namespace Motley.Hosting;

/// <summary>Joins the engine to this machine's paths, locks and notes. These calls block, so they run off the strand.</summary>
internal sealed class Host(PoolOptions? given)
{
    /// <summary>A report that calls a sleeping disk missing is better than one that does not come.</summary>
    private static readonly TimeSpan InspectionPatience = TimeSpan.FromSeconds(10);

    private readonly PoolOptions _options = given ?? new();
    private DiskSearch _search = new(new DiskOpener(given?.Dialer));

    private DiskOpener Opener => new(_options.Dialer);

    public Task<Pool> CreateAsync(string name, string[] paths) => HoldAsync(name, async (file, holdings) =>
    {
        if (file.Exists)
        {
            throw NameTaken(name, "Choose another name");
        }

        if (_options.IsReadOnly)
        {
            throw new MotleyException(MotleyError.InvalidArgument, "A pool cannot be created read-only. Nothing was changed.");
        }

        var opening = Begin(name, _options, file, note: null, holdings);
        var disks = await NewDisks.ClaimAsync(paths, _options.Force, holdings);
        return await StartAsync(() => Engine.CreateAsync(name, disks, opening.Settings), opening, holdings);
    });

    public Task<Pool> OpenAsync(string name) => HoldAsync(Known(name), async (file, holdings) =>
    {
        var note = file.Load();
        var found = await FindUnbarredAsync(note, _options.DiskTimeout);
        var opening = Begin(name, Opening.AsImported(_options, note), file, note, holdings);
        await ClaimAsync(AnyIsDestroyed(found) && !note.IsReadOnly ? throw WasDestroyed(name) : found, opening.Access, holdings);
        RequireAny(holdings.Disks.Count, found, opening);
        return holdings.Disks.Count > 0
            ? await StartAsync(() => opening.OpenEngineAsync(note.Id, holdings.Disks, opening.Options.Force), opening, holdings)
            : throw new MotleyException(MotleyError.Unavailable, NoDisks(note));
    });

    public Task<Pool> ImportAsync(FoundPool pool) => HoldAsync(pool.Name, async (file, holdings) =>
    {
        var note = file.TryLoad();
        if (note is not null && note.Id != pool.Id)
        {
            throw NameTaken(pool.Name, "Set MOTLEY_HOME to another folder for this one");
        }

        // A disk that is named is tried even if this host remembers it as failed: the others may be gone.
        var opening = Begin(pool.Name, _options, file, note, holdings);
        _search = new DiskSearch(Opener) { Force = _options.Force };
        var found = await _search.FindAsync(pool.Id, pool.Disks, note);
        var named = found.FindAll(disk => pool.Disks.Contains(disk.Path));
        var disks = await ClaimAsync(note?.IsReadOnly == true ? found : [.. Unbarred(found, note).Union(named)], opening.Access, holdings);
        RequireAny(disks.Count, found, opening);
        var rivals = _options.Force ? await RivalsAsync(pool.Id, disks, named) : [];
        await holdings.KeepOnlyAsync([.. disks.ExceptBy(rivals, disk => disk.Seen.Label.Contents!.DiskId).Select(disk => disk.Disk)]);
        return await StartAsync(() => OpenWithoutAsync(rivals, pool.Id, opening, holdings), opening, holdings);
    });

    public async Task<(PoolStatus Status, PoolDirectory? Directory)> InspectAsync(string name)
    {
        var note = new NoteFile(_options.Home, name).Load();
        await using var holdings = new Holdings(Opener, null);
        var settings = new EngineSettings
        {
            Logger = _options.Logger,
            Limits = new() { HangAfter = InspectionPatience },
            ReadOnlyReason = note.IsReadOnly ? Opening.ReadOnly(name) : null,
        };
        var found = await FindUnbarredAsync(note, InspectionPatience);
        await holdings.OpenAsync(found, DiskAccess.Peek, _search.Problems);
        var vitals = settings.NewVitals();
        var muster = await new Strand().RunAsync(() =>
            Muster.ReadAsync(settings.Watch(holdings.Disks, vitals), note.Id, note, note.IsForced, vitals));
        var problem = AnyIsDestroyed(found) && !note.IsReadOnly ? WasDestroyed(name).Message : _search.Objection ?? muster?.Objection;
        var status = muster is null
            ? StatusReport.Of(note, _search.Objection ?? NoDisks(note))
            : StatusReport.Of(muster.Directory, problem, vitals, mover: null);
        return (_search.Explain(status), muster?.Directory);
    }

    public async Task<IReadOnlyList<string>> DestroyAsync(string name)
    {
        var file = new NoteFile(_options.Home, Known(name));
        await using var holdings = new Holdings(Opener, file.Lock());
        var note = file.Load();
        if (note.IsReadOnly || _options.IsReadOnly)
        {
            throw new MotleyException(
                MotleyError.Refused, $"{Opening.ReadOnly(name).Message} To only make this host forget it, delete {file.Location}");
        }

        var disks = await ClaimAsync(await _search.FindAsync(note.Id, [], note), DiskAccess.Exclusive, holdings);
        List<string> freed = [];
        foreach (var (disk, (_, label)) in disks)
        {
            var status = await (label with { Contents = label.Contents! with { IsDestroyed = true } }).RestoreAsync(disk);
            freed.AddRange(status == IoStatus.Ok ? [disk.Path] : []);
        }

        file.Delete();
        return freed;
    }

    private static bool AnyIsDestroyed(List<Sighting> disks) =>
        disks.Exists(disk => disk.Label.Contents is { IsDestroyed: true });

    private static List<Sighting> Unbarred(List<Sighting> disks, PoolNote? note) =>
        disks.FindAll(disk => note?.Disks.Any(noted => noted.IsBarred && noted.Id == disk.Label.Contents?.DiskId) != true);

    /// <summary>If the pool was split and the named disks are on one side, the disks on the other.</summary>
    private static Task<List<Guid>> RivalsAsync(Guid pool, List<(IDisk Disk, Sighting Seen)> disks, List<Sighting> named) =>
        new Strand().RunAsync(async () =>
        {
            List<Guid> rivals = [];
            var (settings, side) = (new EngineSettings(), disks.ToLookup(disk => named.Contains(disk.Seen)));
            foreach (var (disk, seen) in side[false].Any() && await IsSplitAsync(disks.Select(disk => disk.Disk)) ? side[false] : [])
            {
                rivals.AddRange(await IsSplitAsync([.. side[true].Select(own => own.Disk), disk]) ? [seen.Label.Contents!.DiskId] : []);
            }

            return rivals;

            async Task<bool> IsSplitAsync(IEnumerable<IDisk> some)
            {
                var vitals = settings.NewVitals();
                return await Muster.ReadAsync(settings.Watch(some, vitals), pool, null, force: true, vitals) is { IsSplit: true };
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

    /// <summary>Disks that have been renamed may have taken the paths of barred ones, so if any is missing those are tried too.</summary>
    private async Task<List<Sighting>> FindUnbarredAsync(PoolNote note, TimeSpan patience)
    {
        _search = new DiskSearch(Opener) { Patience = patience, SkipsBarredDisks = true };
        var found = Unbarred(await _search.FindAsync(note.Id, [], note), note);
        var missing = note.Disks.Where(disk => disk.InService).ExceptBy(found.Select(seen => seen.Label.Contents?.DiskId), disk => disk.Id);
        if (!missing.Any() || !note.Disks.Any(disk => disk.IsBarred))
        {
            return found;
        }

        _search = new DiskSearch(Opener) { Patience = patience };
        return Unbarred(await _search.FindAsync(note.Id, [], note), note);
    }

    /// <summary>Looks before the name is locked, so that a mistyped one leaves no lock file.</summary>
    private string Known(string name) => new NoteFile(_options.Home, name).Load().Name;

    private string NoDisks(PoolNote note) =>
        $"No disk of pool '{note.Name}' was found. Its disks are " +
        string.Join(", ", MemberNames.In(note).Select(disk =>
            _search.ProblemAt(disk.Path, $"{disk}") is { } why ? $"{disk} ({why})" : $"{disk}")) +
        ". If they have moved: motley import DIR|DISK...";

    private void RequireAny(int opened, List<Sighting> found, Opening opening)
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
    private async Task<List<(IDisk Disk, Sighting Seen)>> ClaimAsync(List<Sighting> found, DiskAccess access, Holdings holdings)
    {
        if (_search.Objection is { } objection)
        {
            throw new MotleyException(MotleyError.Refused, objection);
        }

        var claimed = await holdings.OpenAsync(
            [.. found.OrderBy(disk => disk.Label.Understood(disk.Path).DiskId)], access, _search.Problems);
        foreach (var (path, problem) in _search.Problems.OrderBy(problem => problem.Key, StringComparer.Ordinal))
        {
            _options.Logger.DiskLeftOut(path, problem);
        }

        return claimed;
    }

    private async Task<Pool> HoldAsync(string name, Func<NoteFile, Holdings, Task<Pool>> open)
    {
        var file = new NoteFile(_options.Home, name);
        var holdings = new Holdings(Opener, file.Lock());
        try
        {
            return await open(file, holdings);
        }
        catch
        {
            await holdings.DisposeAsync();
            throw;
        }
    }

    private static Opening Begin(string name, PoolOptions options, NoteFile file, PoolNote? note, Holdings holdings) =>
        new(name, options, holdings.Notes = new NoteKeeper(file, note));

    private static async Task<Engine> OpenWithoutAsync(List<Guid> rivals, Guid id, Opening opening, Holdings holdings)
    {
        var engine = await opening.OpenEngineAsync(id, holdings.Disks, opening.Options.Force);
        if (engine.Store.Vitals.IsReadOnly)
        {
            await opening.RememberReadOnlyAsync(engine.Store.DirectoryWriter.Note(), rivals);
            return engine;
        }

        foreach (var rival in engine.Store.Directory.Disks.Where(disk => rivals.Contains(disk.Record.Id)).ToList())
        {
            await engine.DiskAdmin.FailAsync(rival, Muster.UsedApart, force: true);
        }

        return engine;
    }

    private Task<Pool> StartAsync(Func<Task<Engine>> start, Opening opening, Holdings holdings)
    {
        var strand = new Strand();
        return strand.RunAsync(async () =>
        {
            var engine = await start();
            var id = engine.Store.Directory.Id;
            var steward = new Steward(engine, (disks, force) => opening.OpenEngineAsync(id, disks, force));
            return new Pool(strand, steward, new Sentry(steward, new LocalDiskHost(holdings), _search), holdings);
        });
    }
}
