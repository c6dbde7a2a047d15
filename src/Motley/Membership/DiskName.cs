using Motley.Devices.Linux;

namespace Motley.Membership;

/// <summary>
/// What people are told of which disk is meant. Linux hands out names like /dev/sdb anew at each boot, and messages are kept and read
/// later, so such a name would sooner or later point at a healthy disk. The id always leads, and is what commands to copy use.
/// <code>
///   1f0c9a3e (WDC WD40EFRX, serial WD-WCC4E123)    a drive
///   1f0c9a3e at /srv/b.img                         a file, an export or a link in /dev/disk/by-id, unless another disk is there now
///   1f0c9a3e                                       any other
/// </code>
/// </summary>
/// <param name="Id">The identity in its label.</param>
/// <param name="Path">Where it was last seen, for programs.</param>
/// <param name="Drive">What is printed on it.</param>
/// <param name="ShowsPath">Whether the path can be relied on to lead to no other disk.</param>
internal readonly record struct DiskName(Guid Id, string Path, ModelAndSerial Drive, bool ShowsPath)
{
    public string ShortId => Shorten(Id);

    /// <summary>As much of an id as commands need.</summary>
    public static string Shorten(Guid id) => id.ToString()[..8];

    /// <summary>Whether a path goes on meaning the same disk. A device, which has no inode, has only its links by id for that.</summary>
    public static bool IsLasting(string path, ulong inode) =>
        inode > 0 || !path.StartsWith('/') || path.StartsWith("/dev/disk/by-id/", StringComparison.Ordinal);

    public override string ToString() => Drive switch
    {
        ({ } model, { } serial) => $"{ShortId} ({model}, serial {serial})",
        (null, { } serial) => $"{ShortId} (serial {serial})",
        _ when ShowsPath => $"{ShortId} at {Path}",
        ({ } model, null) => $"{ShortId} ({model})",
        _ => ShortId,
    };
}
