namespace Motley.Membership;

/// <summary>Several disks, named as a message names them.</summary>
internal sealed class DiskNameList(IEnumerable<DiskName> names)
{
    private readonly List<DiskName> _names = [.. names.DistinctBy(name => name.Id)];

    /// <summary>Where they were last seen, for programs.</summary>
    public string Paths => string.Join(", ", _names.Select(name => name.Path).Distinct());

    public override string ToString() => $"{(_names.Count == 1 ? "disk" : "disks")} {string.Join(", ", _names)}";
}
