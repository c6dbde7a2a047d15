using System.Collections.Concurrent;
using Motley.Devices.Linux;
using Motley.Format;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Hosting;

/// <summary>A label, and where it was found.</summary>
internal sealed record FoundLabel(string Path, Label Label);

/// <summary>Finds disks by their labels. It locks and writes nothing, and looks at each disk once whatever its names.</summary>
internal sealed class DiskSearch(DiskOpener opener)
{
    private const int LooksAtOnce = 16;

    private readonly HashSet<object> _seen = [];
    private readonly List<FoundLabel> _sightings = [];
    private HashSet<string> _skipped = [];

    /// <summary>A disk that its user has failed may hang whoever touches it.</summary>
    public bool SkipsOfflineDisks { get; init; }

    /// <summary>How long a disk may take to show its label. A drive may take half of this to spin up.</summary>
    public TimeSpan Patience { get; init; } = new Limits().HangAfter;

    /// <summary>For a pool that will write nothing, a disk counts even if someone has since put something else on it.</summary>
    public bool IsReadOnly { get; init; }

    /// <summary>Of twins, take the one whose path is given, even if it is older.</summary>
    public bool Force { get; init; }

    /// <summary>Why the pool must not be opened from what was found, if there was no choosing between some twins.</summary>
    public string? Objection { get; private set; }

    /// <summary>Why each path that gave no label gave none.</summary>
    public ConcurrentDictionary<string, string> Problems { get; } = [];

    public static async Task<IReadOnlyList<FoundPool>> FindPoolsAsync(string[] paths, PoolOptions options)
    {
        var opener = new DiskOpener(options.Dialer);
        var search = new DiskSearch(opener) { IsReadOnly = options.IsReadOnly };
        await search.LookAtAsync(paths.Where(DiskOpener.IsUri).Select(opener.Resolve));
        foreach (var path in paths.Where(path => !DiskOpener.IsUri(path)))
        {
            if (Directory.Exists(path))
            {
                await search.LookInAsync(path, size => size >= Block.Bytes);
            }
            else
            {
                await search.LookAtAsync([opener.Resolve(path)]);
            }
        }

        foreach (var (path, problem) in search.Problems.OrderBy(problem => problem.Key, StringComparer.Ordinal))
        {
            options.Logger.DiskLeftOut(path, problem);
        }

        return [.. search._sightings.GroupBy(disk => disk.Label.PoolId).Select(pool => new FoundPool(
            pool.Key,
            pool.First().Label.PoolName,
            pool.Any(disk => disk.Label.Contents is { IsDestroyed: true }),
            [.. pool.Select(disk => disk.Path)]))];
    }

    /// <summary>
    /// Finds a pool's disks at the given paths and at those in its host record. Any that are still missing may have been renamed, so it
    /// tries whatever has about the size of one in the folder where that was. A copy found so is left alone: it may be a backup.
    /// Of <see cref="Twins"/> it returns one at most.
    /// </summary>
    public async Task<List<FoundLabel>> FindAsync(Guid pool, IEnumerable<string> paths, HostRecord? hostRecord)
    {
        var noted = hostRecord?.Disks ?? [];
        if (SkipsOfflineDisks)
        {
            _skipped = [.. noted.Where(disk => disk.IsOffline).Select(disk => disk.Path)];
            noted = [.. noted.Where(disk => !disk.IsOffline)];
            _skipped.ExceptWith(noted.Select(disk => disk.Path));
        }

        await LookAtAsync(paths.Concat(noted.Select(disk => disk.Path)));
        var missing = noted.ExceptBy(_sightings.Select(disk => disk.Label.Contents?.DiskId), disk => (Guid?)disk.Id).ToList();
        missing.RemoveAll(disk => DiskOpener.IsUri(disk.Path));
        var named = _sightings.Count;
        foreach (var folder in missing.Select(disk => Path.GetDirectoryName(disk.Path)).Distinct().Where(Directory.Exists))
        {
            await LookInAsync(folder!, size => missing.Exists(disk => CouldBe(disk, size)));
        }

        foreach (var guess in _sightings[named..])
        {
            LeaveIfCopy(guess, noted.FirstOrDefault(disk => disk.Id == guess.Label.Contents?.DiskId));
        }

        foreach (var (path, label) in _sightings.Where(disk => disk.Label.PoolId != pool))
        {
            Problems[path] = $"it holds a disk of another pool, '{label.PoolName}'";
        }

        return await WithoutTwinsAsync(_sightings.FindAll(disk => disk.Label.PoolId == pool), [.. paths], hostRecord);
    }

    /// <summary>Adds to each missing disk what was found in its place.</summary>
    public PoolStatus Explain(PoolStatus status) => status with
    {
        Disks = [.. status.Disks.Select(disk =>
            disk.State == DiskState.Missing ? disk with { Problem = ProblemAt(disk.Path, disk.Name) ?? disk.Problem } : disk)],
    };

    /// <summary>What was found where a disk was last seen. If its name leaves that path out, another disk may have been found.</summary>
    public string? ProblemAt(string path, string name) => !Problems.TryGetValue(path, out var problem) ? null
        : name.EndsWith(path, StringComparison.Ordinal) ? problem
        : $"the device that now has its old name was not taken, as {problem.Replace(path, "it", StringComparison.Ordinal)}";

    private async Task<List<FoundLabel>> WithoutTwinsAsync(List<FoundLabel> found, HashSet<string> named, HostRecord? hostRecord)
    {
        // A label of a later format is for the opening to refuse.
        if (found.Exists(seen => seen.Label.Contents is null) || found.CountBy(seen => seen.Label.Contents!.DiskId).All(id => id.Value < 2))
        {
            return found;
        }

        var looks = found.ConvertAll(seen => Task.Run(async () =>
        {
            await using var disk = await opener.OpenAsync(seen.Path, DiskAccess.Peek);
            return await Twin.ReadAsync(disk, seen, hostRecord, named.Contains(seen.Path));
        }).WaitWhileRunningAsync(Patience));
        await ((Task)Task.WhenAll(looks)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        // One that cannot be read just now may still be the original, so it must not lose by default.
        var pool = found[0].Label.PoolName;
        if (looks.FindIndex(look => !look.IsCompletedSuccessfully) is >= 0 and var silent)
        {
            Objection = $"Pool '{pool}' has twins, which are copies of one disk, and {found[silent].Path} cannot be read to compare " +
                "them. Nothing was changed. Name only the disks to use: motley import DISK...";
            return [];
        }

        (var leftOut, Objection) = Twins.Judge(pool, await Task.WhenAll(looks), Force);
        leftOut.ToList().ForEach(twin => Problems[twin.Key] = twin.Value);
        return found.FindAll(seen => !leftOut.ContainsKey(seen.Path));
    }

    /// <summary>A loop device and the file under it are one disk, and each would find the other in use.</summary>
    private void Record(FoundLabel found)
    {
        if (!_sightings.Exists(seen => seen.Label.Contents == found.Label.Contents && Overlap(seen.Path, found.Path)))
        {
            _sightings.Add(found);
        }

        static bool Overlap(string path, string other) =>
            !DiskOpener.IsUri(path) && !DiskOpener.IsUri(other) && FileDisk.Overlap(path, other);
    }

    /// <summary>An enclosure or a protected area can hide the last few sectors of a drive.</summary>
    private static bool CouldBe(RecordedDisk disk, long sizeBytes) =>
        sizeBytes < disk.SizeBytes + Block.Bytes && sizeBytes >= disk.SizeBytes - Math.Max(2 << 20, disk.SizeBytes / 1000);

    private void LeaveIfCopy(FoundLabel guess, RecordedDisk? original)
    {
        if (original is { Inode: > 0 } && !IsOriginal(guess, original))
        {
            _sightings.Remove(guess);
            if (!File.Exists(original.Path) && !_sightings.Exists(disk => IsOriginal(disk, original)))
            {
                Problems.TryAdd(original.Path, $"{guess.Path} seems to be a copy of it, which only motley import takes into use");
            }
        }

        static bool IsOriginal(FoundLabel found, RecordedDisk disk) => FileStatus.Of(found.Path)?.Identity.Inode == disk.Inode;
    }

    private Task LookInAsync(string folder, Func<long, bool> hasFittingSize)
    {
        var options = new EnumerationOptions { AttributesToSkip = 0, IgnoreInaccessible = true };
        return LookAtAsync(Directory.GetFiles(Path.GetFullPath(folder), "*", options).Order(StringComparer.Ordinal), hasFittingSize);
    }

    /// <summary>Looks at several at once, so that disks which hang are waited for together.</summary>
    /// <param name="paths">The places to look at.</param>
    /// <param name="hasFittingSize">Given for mere guesses, which are no problem if they have no label.</param>
    private async Task LookAtAsync(IEnumerable<string> paths, Func<long, bool>? hasFittingSize = null)
    {
        var places = paths.Except(_skipped).Where(path => !Problems.ContainsKey(path)).ToList();
        opener.RequireReach(places);
        OpenFileLimit.Require(Math.Min(places.Count, LooksAtOnce) + places.Count(DiskOpener.IsUri));

        // A remote disk ties up no thread, so however many there are, they take one wait.
        var remote = places.Where(DiskOpener.IsUri)
            .ToDictionary(uri => uri, uri => LabelProbe.AtRemoteAsync(uri, opener, IsReadOnly).WaitWhileRunningAsync(Patience));
        foreach (var some in places.Chunk(LooksAtOnce))
        {
            HashSet<object> seen = [.. _seen];
            var looks = Array.ConvertAll(some, path => remote.GetValueOrDefault(path) ?? Task.Factory.StartNew(
                () => LabelProbe.AtLocalAsync(path, seen, hasFittingSize, IsReadOnly), default, TaskCreationOptions.LongRunning,
                                TaskScheduler.Default).Unwrap().WaitWhileRunningAsync(Patience));
            foreach (var (path, look) in some.Zip(looks))
            {
                await ((Task)look).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                var (identity, sighting, problem) = look.Exception?.InnerException is TimeoutException ? LabelProbe.Silent : await look;
                if (identity is { } known && !_seen.Add(known))
                {
                    continue;
                }

                if (sighting is not null)
                {
                    Record(sighting);
                }
                else if (problem is not null)
                {
                    Problems[path] = problem;
                }
            }
        }
    }
}
