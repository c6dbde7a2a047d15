namespace Motley.Format;

/// <summary>
/// Extensions of the disk format. A pool uses one only after every disk in service names it in its labels, so a release that does not
/// know it refuses the pool. New pools have them all, and older ones gain them only by an upgrade.
/// </summary>
[Flags]
internal enum Features
{
    None = 0,

    /// <summary>The labels lie clear of the disk's ends, which hold a partition table.</summary>
    Gpt = 1 << 0,

    /// <summary>A logged block never starts like a log record.</summary>
    EscapedLog = 1 << 1,

    /// <summary>The size of the pool's slabs may change.</summary>
    SlabResize = 1 << 2,

    /// <summary>A group may keep slabs that it has replaced, for the sake of blocks that could not be copied from them.</summary>
    FormerSlabs = 1 << 3,

    /// <summary>The metadata says which extents of thin volumes keep their place while they hold only zeros.</summary>
    KeptExtents = 1 << 4,

    /// <summary>Small writes may wait in a journal, which shares each disk's log area.</summary>
    Journal = 1 << 5,

    /// <summary>Volumes may have snapshots, whose blocks lie in hidden volumes.</summary>
    Snapshots = 1 << 6,
}

/// <summary>Features as they are on the disks: by name.</summary>
internal static class FeatureNames
{
    private static readonly (Features Feature, string Name)[] Known =
    [
        (Features.Gpt, "gpt"),
        (Features.EscapedLog, "escaped-log"),
        (Features.SlabResize, "slab-resize"),
        (Features.FormerSlabs, "former-slabs"),
        (Features.KeptExtents, "kept-extents"),
        (Features.Journal, "journal"),
                (Features.Snapshots, "snapshots"),
    ];

    public static Features All { get; } = Parse(Known.Select(known => known.Name));

    public static string[] Of(Features features) => [.. Known.Where(known => features.HasFlag(known.Feature)).Select(known => known.Name)];

    /// <summary>Leaves out the names that are <see cref="Unknown"/>.</summary>
    public static Features Parse(IEnumerable<string> names) =>
        Known.Where(known => names.Contains(known.Name)).Aggregate(Features.None, (all, known) => all | known.Feature);

    public static string[] Unknown(IEnumerable<string> names) => [.. names.Except(Known.Select(known => known.Name))];
}
