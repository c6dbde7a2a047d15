using Motley.Hosting;
using Motley.Nbd.Disks;

namespace Motley.Cli.Control;

/// <summary>One of a pool's disks, as a user named it in some folder.</summary>
internal sealed record DiskArgument(string Text, string Folder)
{
    public static DiskArgument Here(string text) => new(text, Environment.CurrentDirectory);

    public DiskNameResolver Among(PoolStatus pool) => new(pool, Text, Folder, new DiskOpener(NbdDialer.Instance));

    public Guid In(PoolStatus pool, bool prefersAway) => Among(pool).Find(prefersAway).Id;
}

internal sealed record AddDisks(string[] Paths, bool Force, string? Domain = null) : ControlRequest
{
    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        Array.ForEach(Paths, clients.RefuseIfOwn);
        var status = await Repetition.LocateDisksAsync(pool, Paths);
        if (Array.FindAll(Paths, path => !Repetition.WasAdded(status, path, Domain)) is [_, ..] paths)
        {
            await pool.AddDisksAsync(paths, Force, Domain);
        }
    }
}

internal sealed record ReplaceDisk(DiskArgument Old, string Path, bool Force, string? Domain = null) : ControlRequest
{
    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        clients.RefuseIfOwn(Path);
        var status = await Repetition.LocateDisksAsync(pool, [Path]);
        if (Repetition.IsSuccessor(status, Old, Path, Domain))
        {
            await pool.ResumeJobAsync(JobKind.Rebuild);
            await pool.ContinueJobsAsync();
            return;
        }

        await pool.ReplaceDiskAsync(Old.In(status, prefersAway: true), Path, Force, Domain);
    }
}

internal sealed record FailDisk(DiskArgument Disk, bool Force) : ControlRequest
{
    public override async Task ApplyToAsync(Pool pool, IClients clients) =>
        await pool.FailDiskAsync(Disk.In(await pool.LocateDisksAsync(), prefersAway: false), Force);
}

internal sealed record OnlineDisk(DiskArgument Disk) : ControlRequest
{
    public override async Task ApplyToAsync(Pool pool, IClients clients) =>
        await pool.OnlineDiskAsync(Disk.In(await pool.LocateDisksAsync(), prefersAway: true));
}

internal sealed record SetDomain(DiskArgument Disk, string Domain) : ControlRequest
{
    public override async Task ApplyToAsync(Pool pool, IClients clients) =>
        await pool.SetDiskDomainAsync(Disk.In(await pool.LocateDisksAsync(), prefersAway: false), Domain);
}

internal sealed record SetIops(DiskArgument Disk, int? Iops) : ControlRequest
{
    public override async Task ApplyToAsync(Pool pool, IClients clients) =>
        await pool.SetDiskIopsAsync(Disk.In(await pool.LocateDisksAsync(), prefersAway: false), Iops);
}

internal sealed record RemoveDisk(DiskArgument Disk) : ControlRequest
{
    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        var status = await pool.LocateDisksAsync();
        if (!Disk.Among(status).HasLeft())
        {
            await pool.RemoveDiskAsync(Disk.In(status, prefersAway: true));
        }
    }
}

internal sealed record TakeBack(string[] Paths) : ControlRequest
{
    public override Task ApplyToAsync(Pool pool, IClients clients) => pool.TakeBackAsync(Paths);
}
