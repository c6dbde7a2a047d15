using Motley.Directories;
using Motley.Hosting;
using Motley.Pools;
using Motley.Runtime;

namespace Motley;

/// <summary>
/// An open pool of disks. One process at a time can have a pool open, and any of its threads may call it.
/// Expected failures are <see cref="MotleyException"/>s.
/// </summary>
public sealed class Pool : IAsyncDisposable
{
    private readonly Strand _strand;
    private readonly Engine _engine;
    private readonly Lazy<Task> _closing;
    private readonly TaskCompletionSource _stopped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile Volume[] _volumes = [];

    /// <summary>Must be called on the strand.</summary>
    internal Pool(Strand strand, Engine engine, IAsyncDisposable holdings)
    {
        (_strand, _engine) = (strand, engine);
        _closing = new Lazy<Task>(() => CloseAsync(holdings));
        engine.Store.Vitals.Worsened += NoticeHalt;
        NoticeHalt();
        ListVolumes();
    }

    /// <summary>The pool's name.</summary>
    public string Name => _engine.Store.Directory.Name;

    /// <summary>Its volumes, oldest first.</summary>
    public IReadOnlyList<Volume> Volumes => _volumes.AsReadOnly();

    /// <summary>
    /// Completes when the pool takes no more calls: it was closed, or it stopped itself and <see cref="DisposeAsync"/> throws
    /// why.
    /// </summary>
    public Task Stopped => _stopped.Task;

    /// <summary>Makes a pool of block devices or existing files, and opens it. All are checked before any is written to.</summary>
    public static Task<Pool> CreateAsync(string name, IEnumerable<string> disks, PoolOptions? options = null) =>
        Task.Run(() => new Host(options).CreateAsync(name, [.. disks]));

    /// <summary>Opens a pool that this host has created or imported, and recovers it if it was not closed.</summary>
    public static Task<Pool> OpenAsync(string name, PoolOptions? options = null) => Task.Run(() => new Host(options).OpenAsync(name));

    /// <summary>Reads the labels of disks, and of the disks in folders. Writes nothing.</summary>
    public static Task<IReadOnlyList<FoundPool>> FindAsync(IEnumerable<string> paths, PoolOptions? options = null) =>
        Task.Run(() => DiskSearch.FindPoolsAsync([.. paths], (options ?? new()).Logger));

    /// <summary>Opens a pool that was found, and makes this host remember it.</summary>
    public static Task<Pool> ImportAsync(FoundPool found, PoolOptions? options = null) =>
        Task.Run(() => new Host(options).ImportAsync(found));

    /// <summary>The names of the pools that this host remembers.</summary>
    public static IReadOnlyList<string> List(PoolOptions? options = null) => NoteFile.Names((options ?? new()).Home);

    /// <summary>Describes a pool that is not open, from its disks. Writes nothing.</summary>
    public static Task<PoolStatus> InspectAsync(string name, PoolOptions? options = null) =>
        Task.Run(() => new Host(options).InspectAsync(name));

    /// <summary>Marks the disks at hand as free, forgets the pool, and returns their paths. The data is not erased.</summary>
    public static Task<IReadOnlyList<string>> DestroyAsync(string name, PoolOptions? options = null) =>
        Task.Run(() => new Host(options).DestroyAsync(name));

    /// <summary>The volume of this name.</summary>
    public Volume GetVolume(string name) =>
        Array.Find(_volumes, volume => volume.Name == name) ?? throw PoolDirectory.NoSuchVolume(Name, name);

    /// <summary>Makes a volume.</summary>
    /// <param name="name">Up to 64 ASCII letters, digits, '-', '_' and '.', starting with a letter or a digit.</param>
    /// <param name="sizeBytes">Rounded up to a multiple of 512. Null asks for the largest that fits.</param>
    /// <param name="scheme">Its redundancy. Null is <see cref="Scheme.Parity1"/>.</param>
    /// <param name="thin">Take space only as it is written. Writes can then fail for lack of room.</param>
    public Task<Volume> CreateVolumeAsync(string name, long? sizeBytes, Scheme? scheme = null, bool thin = false) =>
        _strand.RunAsync(async () =>
        {
            await AdministerAsync(_engine.Admin.CreateAsync(name, sizeBytes, scheme, thin));
            return GetVolume(name);
        });

    /// <summary>Grows or shrinks a volume. New bytes read as zeros.</summary>
    /// <param name="name">The volume.</param>
    /// <param name="sizeBytes">Rounded up to a multiple of 512. Null asks for the largest that fits.</param>
    /// <param name="discardData">Shrink even if there is data beyond the new size.</param>
    public Task ResizeVolumeAsync(string name, long? sizeBytes, bool discardData = false) =>
        _strand.RunAsync(() => _engine.Admin.ResizeAsync(name, sizeBytes, discardData));

    /// <summary>Deletes a volume and its data, for good.</summary>
    public Task DeleteVolumeAsync(string name) => _strand.RunAsync(() => AdministerAsync(_engine.Admin.DeleteAsync(name)));

    /// <summary>Describes the pool without waiting for any disk.</summary>
    public Task<PoolStatus> GetStatusAsync() => _strand.RunAsync(() => Task.FromResult(_engine.Describe()));

    /// <summary>Flushes every volume and lets the disks go. Throws if writes that had been accepted could not be stored.</summary>
    public ValueTask DisposeAsync() => new(_closing.Value);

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

    private void ListVolumes() => _volumes =
        [.. _engine.Store.Directory.Volumes.Values.OrderBy(entry => entry.Id).Select(entry => new Volume(_strand, _engine.Io, entry))];

    private void NoticeHalt()
    {
        if (_engine.Store.Vitals.HaltReason is not null)
        {
            _stopped.TrySetResult();
        }
    }

    private async Task CloseAsync(IAsyncDisposable holdings)
    {
        await using (holdings.ConfigureAwait(false))
        {
            await _strand.RunAsync(_engine.CloseAsync).ConfigureAwait(false);
        }
    }
}
