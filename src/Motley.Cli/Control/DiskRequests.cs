using Motley.Hosting;

namespace Motley.Cli.Control;

/// <summary>One of a pool's disks, as a user named it in some folder.</summary>
internal sealed record DiskName(string Text, string Folder)
{
    public static DiskName Here(string text) => new(text, Environment.CurrentDirectory);

    public Guid In(PoolStatus pool, bool prefersAway) =>
        DiskNames.Find(pool, Text, Folder, prefersAway, new DiskOpener(PoolAccess.Defaults.Dialer));
}

internal sealed record AddDisks(string[] Paths, bool Force, string? Domain = null) : Request
{
    public override Task ApplyToAsync(Pool pool, IClients clients)
    {
        Array.ForEach(Paths, clients.RefuseIfOwn);
        return pool.AddDisksAsync(Paths, Force, Domain);
    }
}

internal sealed record ReplaceDisk(DiskName Old, string Path, bool Force, string? Domain = null) : Request
{
    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        clients.RefuseIfOwn(Path);
        await pool.ReplaceDiskAsync(Old.In(await pool.LocateDisksAsync(), prefersAway: true), Path, Force, Domain);
    }
}

internal sealed record FailDisk(DiskName Disk, bool Force) : Request
{
    public override async Task ApplyToAsync(Pool pool, IClients clients) =>
        await pool.FailDiskAsync(Disk.In(await pool.LocateDisksAsync(), prefersAway: false), Force);
}

internal sealed record OnlineDisk(DiskName Disk) : Request
{
    public override async Task ApplyToAsync(Pool pool, IClients clients) =>
        await pool.OnlineDiskAsync(Disk.In(await pool.LocateDisksAsync(), prefersAway: true));
}

internal sealed record SetDomain(DiskName Disk, string Domain) : Request
{
    public override async Task ApplyToAsync(Pool pool, IClients clients) =>
        await pool.SetDiskDomainAsync(Disk.In(await pool.LocateDisksAsync(), prefersAway: false), Domain);
}

internal sealed record SetIops(DiskName Disk, int? Iops) : Request
{
    public override async Task ApplyToAsync(Pool pool, IClients clients) =>
        await pool.SetDiskIopsAsync(Disk.In(await pool.LocateDisksAsync(), prefersAway: false), Iops);
}

internal sealed record RemoveDisk(DiskName Disk) : Request
{
    public override async Task ApplyToAsync(Pool pool, IClients clients) =>
        await pool.RemoveDiskAsync(Disk.In(await pool.LocateDisksAsync(), prefersAway: true));
}

internal sealed record TakeBack(string[] Paths) : Request
{
    public override Task ApplyToAsync(Pool pool, IClients clients) => pool.TakeBackAsync(Paths);
}
