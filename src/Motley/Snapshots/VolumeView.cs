using Motley.Metadata;

namespace Motley.Snapshots;

/// <summary>A volume as it was in one of its snapshots, or as it is.</summary>
/// <param name="Volume">The volume.</param>
/// <param name="Id">It has the writes of the epochs below this.</param>
internal readonly record struct VolumeView(VolumeEntry Volume, long Id)
{
    public bool IsSnapshot => Id < long.MaxValue - 1;

    /// <summary>The unfinished rollback that it comes after.</summary>
    public Rollback? Rollback => Volume.Versions.Rollback is { } rollback && rollback.Id < Id && Id != long.MaxValue ? rollback : null;

    /// <summary>It is just the blocks in place.</summary>
    public bool IsPlain => !IsSnapshot && Rollback is null && Volume.Versions.Origin is null;

    public static VolumeView Of(SnapshotEntry snapshot) => new(snapshot.Volume, snapshot.Id);

    /// <summary>What clients see.</summary>
    public static VolumeView Live(VolumeEntry volume) => new(volume, long.MaxValue - 1);

    /// <summary>The same as if there were no rollback.</summary>
    public static VolumeView Stored(VolumeEntry volume) => new(volume, long.MaxValue);

    public bool Sees(long epoch) => epoch < Id && (Rollback is not { } rollback || epoch >= rollback.Id || epoch < rollback.Source.Id);
}
