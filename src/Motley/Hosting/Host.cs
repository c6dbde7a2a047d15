using Motley.Disks;
using Motley.Disks.Linux;
using Motley.Membership;
using Motley.Pools;
using Motley.Runtime;

namespace Motley.Hosting;

/// <summary>Joins the engine to this machine's paths, locks and notes. These calls block, so they run off the strand.</summary>
internal sealed class Host(PoolOptions? given)
{
    private readonly PoolOptions _options = given ?? new();
    private readonly DiskSearch _search = new();

    public Task<Pool> CreateAsync(string name, string[] paths) => HoldAsync(name, async (file, holdings) =>
    {
        if (file.Exists)
        {
            throw NameTaken(name, "Choose another name");
        }

        await NewDisks.ClaimAsync(paths, _options.Force, holdings);
        return await StartAsync(() => Engine.CreateAsync(name, holdings.Disks, SettingsFor(file)), holdings);
    });

    public Task<Pool> OpenAsync(string name) => HoldAsync(Known(name), async (file, holdings) =>
    {
        var note = file.Load();
        var found = await _search.FindAsync(note.Id, [], note);
        Claim(AnyIsDestroyed(found) ? throw WasDestroyed(name) : found, holdings);
        return holdings.Disks.Count > 0
            ? await StartAsync(note.Id, note, file, holdings)
            : throw new MotleyException(MotleyError.Unavailable, NoDisks(note));
    });

    public Task<Pool> ImportAsync(FoundPool pool) => HoldAsync(pool.Name, async (file, holdings) =>
    {
        var note = file.TryLoad();
        if (note is not null && note.Id != pool.Id)
        {
            throw NameTaken(pool.Name, "Set MOTLEY_HOME to another folder for this one");
        }

        Claim(await _search.FindAsync(pool.Id, pool.Disks, note), holdings);
        return await StartAsync(pool.Id, note, file, holdings);
    });

    public async Task<PoolStatus> InspectAsync(string name)
    {
        var note = new NoteFile(_options.Home, name).Load();
        await using var holdings = new Holdings(null);
        var found = await _search.FindAsync(note.Id, [], note);
        found.ForEach(disk => holdings.Open(disk.Path, DiskAccess.Peek));
        var vitals = new Vitals(TimeProvider.System, _options.Logger);
        var muster = await new Strand().RunAsync(() => Muster.ReadAsync(holdings.Disks, note.Id, note, force: false, vitals));
        var problem = AnyIsDestroyed(found) ? WasDestroyed(name).Message : muster?.Objection;
        var status = muster is null
            ? StatusReport.Of(note, NoDisks(note))
            : StatusReport.Of(muster.Directory, problem, isStopped: problem is not null, isCatchingUp: false);
        return _search.Explain(status);
    }

    public async Task<IReadOnlyList<string>> DestroyAsync(string name)
    {
        var file = new NoteFile(_options.Home, Known(name));
        await using var holdings = new Holdings(file.Lock());
        var note = file.Load();
        var disks = Claim(await _search.FindAsync(note.Id, [], note), holdings);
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

    private static MotleyException NameTaken(string name, string advice) => new(
        MotleyError.Refused,
        $"This host already has a pool '{name}'. Nothing was changed. " +
        $"{advice}, or, if the old one is not needed: motley destroy {name}");

    private static MotleyException WasDestroyed(string name) => new(
        MotleyError.Refused,
        $"Pool '{name}' has been destroyed. To bring it back: motley import --destroyed DIR|DISK... " +
        $"To forget it: motley destroy {name}");

    /// <summary>Looks before the name is locked, so that a mistyped one leaves no lock file.</summary>
    private string Known(string name) => new NoteFile(_options.Home, name).Load().Name;

    private string NoDisks(PoolNote note) =>
        $"No disk of pool '{note.Name}' was found. They were last seen at " +
        string.Join(", ", note.Disks.Select(disk =>
            _search.Problems.TryGetValue(disk.Path, out var why) ? $"{disk.Path} ({why})" : disk.Path)) +
        ". If they have moved: motley import DIR|DISK...";

    /// <summary>Goes in the order of their ids, so that of two processes one gets all the disks.</summary>
    private List<(IDisk Disk, Sighting Seen)> Claim(List<Sighting> found, Holdings holdings)
    {
        List<(IDisk, Sighting)> claimed = [];
        foreach (var disk in found.OrderBy(disk => disk.Label.Understood(disk.Path).DiskId).ToList())
        {
            try
            {
                claimed.Add((holdings.Open(disk.Path, DiskAccess.Exclusive), disk));
            }
            catch (MotleyException failure) when (failure.Error != MotleyError.Busy)
            {
                _search.Problems[disk.Path] = failure.Message.TrimEnd('.');
            }
        }

        foreach (var (path, problem) in _search.Problems)
        {
            _options.Logger.DiskLeftOut(path, problem);
        }

        return claimed;
    }

    private async Task<Pool> HoldAsync(string name, Func<NoteFile, Holdings, Task<Pool>> open)
    {
        var file = new NoteFile(_options.Home, name);
        var holdings = new Holdings(file.Lock());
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

    private static Task<Pool> StartAsync(Func<Task<Engine>> start, Holdings holdings)
    {
        var strand = new Strand();
        return strand.RunAsync(async () => new Pool(strand, await start(), holdings));
    }

    private Task<Pool> StartAsync(Guid id, PoolNote? note, NoteFile file, Holdings holdings) =>
        StartAsync(() => Engine.OpenAsync(holdings.Disks, id, note, _options.Force, SettingsFor(file)), holdings);

    private EngineSettings SettingsFor(NoteFile file) => new() { Logger = _options.Logger, Notes = file };
}
