using Microsoft.Extensions.Logging;
using Motley.Disks.Linux;
using Motley.Format;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Hosting;

/// <summary>A label, and where it was found.</summary>
internal sealed record Sighting(string Path, Label Label);

/// <summary>Finds disks by their labels. It locks and writes nothing, and looks at each disk once whatever its names.</summary>
internal sealed class DiskSearch
{
    /// <summary>A label ends before this, which is where an MBR's table starts.</summary>
    private const int PastLabelBytes = 440;

    private const int LooksAtOnce = 16;

    private readonly HashSet<DiskIdentity> _seen = [];
    private readonly List<Sighting> _sightings = [];
    private HashSet<string> _skipped = [];

    /// <summary>A disk that its user has failed may hang whoever touches it.</summary>
    public bool SkipsBarredDisks { get; init; }

    /// <summary>How long a disk may take to show its label. A drive may take half of this to spin up.</summary>
    public TimeSpan Patience { get; init; } = new Limits().HangAfter;

    /// <summary>Why each path that gave no label gave none.</summary>
    public Dictionary<string, string> Problems { get; } = [];

    public static async Task<IReadOnlyList<FoundPool>> FindPoolsAsync(string[] paths, ILogger logger)
    {
        var search = new DiskSearch();
        foreach (var path in paths)
        {
            if (Directory.Exists(path))
            {
                await search.LookInAsync(path, size => size >= Block.Bytes);
            }
            else
            {
                await search.LookAtAsync([DiskPath.Check(path).Absolute]);
            }
        }

        foreach (var (path, problem) in search.Problems)
        {
            logger.DiskLeftOut(path, problem);
        }

        return [.. search._sightings.GroupBy(disk => disk.Label.PoolId).Select(pool => new FoundPool(
            pool.Key,
            pool.First().Label.PoolName,
            pool.Any(disk => disk.Label.Contents is { IsDestroyed: true }),
            [.. pool.Select(disk => disk.Path)]))];
    }

    /// <summary>
    /// Finds a pool's disks at the given paths and at those in its note. Any that are still missing may have been renamed, so it
    /// tries whatever has the size of one in the folder where that one was.
    /// </summary>
    public async Task<List<Sighting>> FindAsync(Guid pool, IEnumerable<string> paths, PoolNote? note)
    {
        var noted = note?.Disks ?? [];
        if (SkipsBarredDisks)
        {
            _skipped = [.. noted.Where(disk => disk.IsBarred).Select(disk => disk.Path)];
            noted = [.. noted.Where(disk => !disk.IsBarred)];
            _skipped.ExceptWith(noted.Select(disk => disk.Path));
        }

        await LookAtAsync(paths.Concat(noted.Select(disk => disk.Path)));
        var missing = noted.ExceptBy(_sightings.Select(disk => disk.Label.Contents?.DiskId), disk => (Guid?)disk.Id).ToList();
        foreach (var folder in missing.Select(disk => Path.GetDirectoryName(disk.Path)).Distinct().Where(Directory.Exists))
        {
            await LookInAsync(folder!, size => missing.Exists(disk => disk.SizeBytes / Block.Bytes == size / Block.Bytes));
        }

        foreach (var (path, label) in _sightings.Where(disk => disk.Label.PoolId != pool))
        {
            Problems[path] = $"it holds a disk of another pool, '{label.PoolName}'";
        }

        return _sightings.FindAll(disk => disk.Label.PoolId == pool);
    }

    /// <summary>Adds to each missing disk what was found in its place.</summary>
    public PoolStatus Explain(PoolStatus status) => status with
    {
        Disks = [.. status.Disks.Select(disk =>
            disk.State == DiskState.Missing ? disk with { Problem = Problems.GetValueOrDefault(disk.Path) ?? disk.Problem } : disk)],
    };

    /// <summary>
    /// What someone has put on a disk without erasing both labels. Using the disk would destroy it. A signature counts only if
    /// the zeros beside a label have been written over, because elsewhere it could be a client's data.
    /// </summary>
    private static async Task<string?> NewTenantAsync(FileDisk disk)
    {
        var zone = new byte[Math.Min(disk.SizeBytes, DiskGeometry.LabelZoneBytes)];
        await disk.ReadAsync(0, new Memory<byte>[] { zone });
        var isUntouched = Frame.LengthOf(FrameKind.Label, zone) > 0 && !zone.AsSpan(PastLabelBytes).ContainsAnyExcept((byte)0);
        await disk.ReadAsync(disk.SizeBytes - zone.Length, new Memory<byte>[] { zone });
        return isUntouched && !zone.AsSpan(..^Block.Bytes).ContainsAnyExcept((byte)0) ? null : Signatures.Find(disk.Path);
    }

    /// <summary>A loop device and the file under it are one disk, and each would find the other in use.</summary>
    private void Record(Sighting found)
    {
        if (!_sightings.Exists(seen => seen.Label.Contents == found.Label.Contents && FileDisk.Overlap(seen.Path, found.Path)))
        {
            _sightings.Add(found);
        }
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
        foreach (var some in paths.Except(_skipped).Where(path => !Problems.ContainsKey(path)).Chunk(LooksAtOnce))
        {
            HashSet<DiskIdentity> seen = [.. _seen];
            var looks = Array.ConvertAll(some, path => Task.Factory.StartNew(
                () => ProbeAsync(path, seen, hasFittingSize), default, TaskCreationOptions.LongRunning, TaskScheduler.Default)
                .Unwrap().WaitAsync(Patience));
            foreach (var (path, look) in some.Zip(looks))
            {
                await ((Task)look).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                var (identity, sighting, problem) = look.Exception?.InnerException is TimeoutException
                    ? (null, null, "it does not answer")
                    : await look;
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

    private static async Task<(DiskIdentity? Identity, Sighting? Sighting, string? Problem)> ProbeAsync(
        string path, HashSet<DiskIdentity> seen, Func<long, bool>? hasFittingSize)
    {
        try
        {
            if (hasFittingSize is not null && FileStatus.Of(path)?.Kind is not (FileKind.Regular or FileKind.BlockDevice))
            {
                return default;
            }

            var place = DiskPath.Check(path);
            if (hasFittingSize?.Invoke(place.SizeBytes) == false || seen.Contains(place.Identity))
            {
                return default;
            }

            await using var disk = FileDisk.Open(path, DiskAccess.Peek);
            if (await Label.ReadAsync(disk) is not { } label)
            {
                return (place.Identity, null, hasFittingSize is not null
                    ? null
                    : "it has no Motley label" + (Signatures.Find(disk.Path) is { } held ? $", and holds {held}" : ""));
            }

            return await NewTenantAsync(disk) is { } tenant
                ? (place.Identity, null, $"it now holds {tenant}; if that is a mistake, remove it with wipefs")
                : (place.Identity, new Sighting(disk.Path, label), null);
        }
        catch (MotleyException failure)
        {
            // A disk that is not there needs no explaining.
            return (null, null, failure.Error == MotleyError.NotFound ? null : failure.Message.TrimEnd('.'));
        }
    }
}
