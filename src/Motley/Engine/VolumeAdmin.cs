using Motley.Commit;
using Motley.Format;
using Motley.Jobs.Reshaping;
using Motley.Jobs.Upkeep;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Requests;
using Motley.Rows;
using Motley.Volumes.Migration;
using Motley.Volumes.Redirects;

namespace Motley.Engine;

/// <summary>
/// Creates, resizes, converts and deletes volumes, one request at a time. Each is durable when it returns. No size means the largest.
/// </summary>
internal sealed class VolumeAdmin(
    Store store, HeadCalibrator calibrator, CommitQueue commits, AsyncSemaphore volumeLock, Allocator allocator, Reclaimer reclaimer,
    VolumeShrinker shrinker, StreamRedirector redirector, Compactor compactor)
{
    private const int SectorBytes = 512;

    /// <summary>Raised when slabs may have become free.</summary>
    public event Action? FreedSpace;

    public event Action? ChangedScheme;

    /// <summary>Drops the hidden volumes and snapshots that a deletion has left without a use.</summary>
    public Func<Task> DropUnneededAsync { get; set; } = () => Task.CompletedTask;

    private PoolMetadata Metadata => store.Metadata;

    private long ExtentBytes => Metadata.Geometry.ExtentBytes;

    public VolumeEntry Find(string name) => Metadata.FindVolume(name) ?? throw PoolMetadata.NoSuchVolume(Metadata.Name, name);

    public void NoteFreedSpace() => FreedSpace?.Invoke();

    /// <summary>Without a scheme, a volume survives one lost disk, in as little space as that can take.</summary>
    /// <remarks>The last two arguments add to the commit that makes it, and may refuse that beforehand.</remarks>
    public async Task<VolumeEntry> CreateAsync(
    string name, long? sizeBytes, Scheme? scheme, bool isThin, Pattern pattern = default, Demand demand = default,
            Action<VolumeEntry>? complete = null, Action? check = null)
    {
        VolumeEntry? made = null;
        Names.Check(name, "volume");
        scheme ??= Scheme.Parity1;
        await calibrator.PrepareForAsync(scheme);
        using var hold = await redirector.HoldAsync();
        await MakeRoomToCreateAsync(name, sizeBytes, scheme, isThin, pattern);
        using var turn = await volumeLock.EnterAsync();
        await FitAndChangeAsync(
            () =>
            {
                CheckCreation(name, scheme, isThin, pattern);
                check?.Invoke();
                return Fit(name, scheme, sizeBytes, allocator.AvailableExtents(scheme) * ExtentBytes, isThin);
            },
            size =>
            {
                var id = Metadata.TakeId();
                Metadata.Apply(new Change.AddVolume(id, name, scheme, isThin, pattern));
                Metadata.Apply(new Change.SetDemand(id, demand));
                made = Metadata.Volumes[id];
                complete?.Invoke(made);
                return GrowAsync(made, size);
            });
        return made!;
    }

    /// <summary>The part of <see cref="CreateAsync"/> that may take hours, for a caller who would not hold others up so long.</summary>
    public Task MakeRoomToCreateAsync(string name, long? sizeBytes, Scheme? scheme, bool isThin, Pattern pattern) => isThin
        ? Task.CompletedTask
        : MakeRoomAsync(scheme ??= Scheme.Parity1, null, sizeBytes, () => CheckCreation(name, scheme, isThin, pattern));

    /// <summary>The same of <see cref="ResizeAsync"/>.</summary>
    public Task MakeRoomToResizeAsync(string name, long? sizeBytes) =>
        Find(name) is { IsThin: false } volume && !(sizeBytes <= volume.SizeBytes)
            ? MakeRoomAsync(volume.Scheme, volume, sizeBytes, () => RefuseIfRoomIsPromised(isThin: false))
            : Task.CompletedTask;

    /// <param name="name">The volume.</param>
    /// <param name="sizeBytes">Its new size.</param>
    /// <param name="mayDiscard">Whether to shrink even if that cuts off data.</param>
    public async Task ResizeAsync(string name, long? sizeBytes, bool mayDiscard)
    {
        if (Metadata.FindVolume(name) is { } old && !(sizeBytes <= old.SizeBytes))
        {
            await calibrator.PrepareForAsync(old.Scheme);
        }

        using var hold = await redirector.HoldAsync();
        await MakeRoomToResizeAsync(name, sizeBytes);
        using var turn = await volumeLock.EnterAsync();
        var volume = Find(name);
        Refuse(
                    volume.Versions.Receipt is not null,
                    $"has received part of a stream for volume '{name}'. "
                                + $"To give that up first: motley receive {Metadata.Name} {name} --abandon");
        if (sizeBytes is { } wanted && Round(wanted) < volume.SizeBytes)
        {
            await shrinker.ShrinkAsync(volume, Round(wanted), mayDiscard);
            FreedSpace?.Invoke();
            return;
        }

        await FitAndChangeAsync(
            () =>
            {
                RefuseIfRoomIsPromised(volume.IsThin);
                var most = (volume.MappedExtents + allocator.AvailableExtents(volume)) * ExtentBytes;
                return Fit(name, volume.Scheme, sizeBytes, Math.Max(most, volume.SizeBytes), volume.IsThin);
            },
            size => GrowAsync(volume, size));
    }

    /// <summary>Gives a volume another scheme, if the result would fit. The job scheduler does the rest.</summary>
    public async Task ConvertAsync(string name, Scheme scheme)
    {
        await calibrator.PrepareForAsync(scheme);
        using var hold = await redirector.HoldAsync();
        using var turn = await volumeLock.EnterAsync();
        var volume = Find(name);
        await commits.RunAsync(reclaimer.DrainAndReclaimAsync);
        if (scheme != volume.Scheme)
        {
            await CheckConversionAsync(volume, scheme);
        }

        await commits.ChangeAsync(() =>
        {
            if (scheme != volume.Scheme)
            {
                store.RunState.Logger.ConversionStarted(name, volume.Scheme, scheme);
                ConversionOf(volume, scheme).ForEach(Metadata.Apply);
            }

            Metadata.JobState = Metadata.JobState.Paused(JobKind.Convert, false);
            ChangedScheme?.Invoke();
            return store.MetadataWriter.CommitAsync();
        });
    }

    /// <summary>Takes its snapshots too. If clones read from some, it is only hidden.</summary>
    public async Task DeleteAsync(string name)
    {
        using (await redirector.HoldAsync())
        using (await volumeLock.EnterAsync())
        {
            var volume = Find(name);
            await commits.ChangeAsync(() => store.GiveUpAsync(() => SnapshotPruner.DropOrHide(Metadata, volume)));
        }

        FreedSpace?.Invoke();
        await DropUnneededAsync();
    }

    private static List<Change> ConversionOf(VolumeEntry volume, Scheme scheme) =>
        [.. new[] { volume, volume.Versions.Store }.OfType<VolumeEntry>().Select(part => new Change.SetScheme(part.Id, scheme, true))];

    /// <summary>The size is fitted twice: first so that a refusal writes nothing, and then because clients take room meanwhile.</summary>
    private Task FitAndChangeAsync(Func<long> fit, Func<long, Task> change) => commits.ChangeAsync(
        () => change(fit()),
        prepare: async () =>
        {
            await reclaimer.DrainAndReclaimAsync();
            fit();
        });

    private void Refuse(bool condition, string objection)
    {
        if (condition)
        {
            throw new MotleyException(MotleyError.Refused, $"Pool '{Metadata.Name}' {objection}");
        }
    }

    private void CheckCreation(string name, Scheme scheme, bool isThin, Pattern pattern)
    {
        Names.Check(name, "volume");
        Refuse(Metadata.FindVolume(name) is not null, $"already has a volume '{name}'. Choose another name.");
        Refuse(Metadata.VisibleVolumes.Count() >= PoolGeometry.MostVolumes, $"has {PoolGeometry.MostVolumes} volumes, which is the limit.");
        Refuse(!Metadata.HasRoomFor(PoolGeometry.VolumeBytes),
            "has as many volumes and snapshots as its metadata can list. Delete some.");
        CheckScheme(scheme, pattern);
        RefuseIfRoomIsPromised(isThin);
    }

    private void CheckScheme(Scheme scheme, Pattern pattern)
    {
        var count = allocator.FreeSpaceFor(scheme).Domains;
        var (kind, width) = (count < Metadata.DisksForData.Count() ? "failure domains" : "disks", Math.Min(count, scheme.MaxWidth));
        Refuse(
            count < scheme.MinWidth, $"has {count} in service of the {scheme.MinWidth} {kind} that {scheme} needs. Choose another scheme.");
        Refuse(
            pattern == Pattern.Design && BlockDesigns.Find(count, width) is null,
            $"has {count} {kind}, and Motley knows no block design for groups of {width} on that many. Choose another placement.");
    }

    private async Task CheckConversionAsync(VolumeEntry volume, Scheme scheme)
    {
        CheckScheme(scheme, Pattern.Balanced);
        Refuse(
            !Metadata.Groups.Values.All(Allocator.IsSound),
            $"is being repaired, or has a disk that is away or leaving. Nothing was changed. To see: motley status {Metadata.Name}");
        Refuse(
            Metadata.Volumes.Values.Any(other => (other.Owner ?? other) != volume && other.IsConverting),
            "is converting another volume. Nothing was changed. Try again when that is done.");
        var plan = new BalancePlan(
                    Metadata, other => (other.Owner ?? other) == volume ? scheme : other.Scheme, compaction: new CompactionPlan(Metadata));
        var shortBytes = plan.ShortExtents(scheme) * ExtentBytes;
        if (shortBytes > 0)
        {
            throw new MotleyException(
                MotleyError.NoSpace,
                $"As {scheme}, {Sizes.Describe(shortBytes)} of volume '{volume.Name}' would not fit in pool '{Metadata.Name}'. " +
                "Nothing was changed. Add a disk, or shrink or delete a volume.");
        }

        var clone = Metadata.Clone();
        ConversionOf(volume, scheme).ForEach(clone.Apply);
        if (await new DryRun(clone).ReshapeAsync(JobKind.Convert) is not [])
        {
            throw new MotleyException(
                MotleyError.NoSpace,
                $"Pool '{Metadata.Name}' is so full that volume '{volume.Name}' would not fit while it is being converted to {scheme}. " +
                "Nothing was changed. Add a disk, or shrink or delete a volume.");
        }
    }

    /// <summary>
    /// Compacts other volumes until a size fits, unless the request is to be refused. The largest size is that of the room which status
    /// shows, so for that it compacts only if there is none.
    /// </summary>
    private async Task MakeRoomAsync(Scheme scheme, VolumeEntry? volume, long? sizeBytes, Action check)
    {
        using var hold = await redirector.HoldAsync();
        await commits.RunAsync(reclaimer.DrainAndReclaimAsync);
        check();
        if (sizeBytes is { } wanted)
        {
            await compactor.MakeRoomAsync(scheme, volume, Metadata.Geometry.ExtentsOf(Round(wanted)) - (volume?.MappedExtents ?? 0));
        }
        else if (allocator.AvailableExtents(scheme) == 0)
        {
            await compactor.MakeRoomAsync(scheme, volume, compactor.GainFor(scheme, volume));
        }
    }

    /// <summary>A conversion or a removal was accepted because there was room for it.</summary>
    private void RefuseIfRoomIsPromised(bool isThin) => Refuse(
        !isThin && (Metadata.Volumes.Values.Any(volume => volume.IsConverting)
            || Metadata.Disks.Any(disk => disk.IsBeingRemoved && Metadata.UsedSlabs(disk) > 0)),
        "is converting a volume or removing a disk, and may need its free space for that. Nothing was changed. Try again when it is done.");

    /// <summary>Clients address whole sectors, so a size is rounded up to one.</summary>
    private long Round(long sizeBytes) => sizeBytes > 0 && sizeBytes <= VolumeEntry.MostExtents * ExtentBytes
        ? (sizeBytes + SectorBytes - 1) / SectorBytes * SectorBytes
        : throw new MotleyException(
            MotleyError.InvalidArgument,
            $"A volume of pool '{Metadata.Name}' can have from 1 byte to {Sizes.Describe(VolumeEntry.MostExtents * ExtentBytes)}, " +
            $"not {Sizes.Describe(sizeBytes)}.");

    private long Fit(string name, Scheme scheme, long? wantedBytes, long mostBytes, bool isThin)
    {
        var size = wantedBytes is { } wanted ? Round(wanted) : mostBytes;
        if (size > 0 && (size <= mostBytes || isThin))
        {
            return size;
        }

        var gainBytes = compactor.GainFor(scheme, Metadata.FindVolume(name)) * ExtentBytes;
        var compactedBytes = mostBytes + gainBytes < size ? mostBytes + gainBytes : mostBytes;
        throw new MotleyException(
            MotleyError.NoSpace,
            $"Pool '{Metadata.Name}' has room for {Sizes.Describe(compactedBytes)} ({compactedBytes} bytes) of {scheme} " +
            $"volume '{name}'. Nothing was changed. " +
            (compactedBytes > mostBytes ? "Ask for that, or less."
                : mostBytes > 0 ? "Ask for less, or for --size max."
                : "Choose another scheme, or shrink or delete a volume."));
    }

    private Task GrowAsync(VolumeEntry volume, long sizeBytes)
    {
        var firstExtent = Metadata.Geometry.ExtentsOf(volume.SizeBytes);
        Metadata.Apply(new Change.SetSize(volume.Id, sizeBytes));
        if (!volume.IsThin)
        {
            allocator.Reserve(volume, firstExtent, Metadata.Geometry.ExtentsOf(sizeBytes));
        }

        return store.MetadataWriter.CommitAsync();
    }
}
