using System.Text.Json.Serialization;
using Motley.Cli.Syntax;
using Motley.Metadata;

namespace Motley.Cli.Control;

/// <summary>Something to do to an open pool, here or in its server. Its paths are full, so it means the same in both.</summary>
[JsonDerivedType(typeof(Describe), "describe")]
[JsonDerivedType(typeof(CreateVolume), "createVolume")]
[JsonDerivedType(typeof(ResizeVolume), "resizeVolume")]
[JsonDerivedType(typeof(DeleteVolume), "deleteVolume")]
[JsonDerivedType(typeof(CloneVolume), "cloneVolume")]
[JsonDerivedType(typeof(SetRetention), "setRetention")]
[JsonDerivedType(typeof(CreateSnapshots), "createSnapshots")]
[JsonDerivedType(typeof(MeasureSnapshots), "measureSnapshots")]
[JsonDerivedType(typeof(DeleteSnapshot), "deleteSnapshot")]
[JsonDerivedType(typeof(RollBack), "rollBack")]
[JsonDerivedType(typeof(JudgeLayout), "judgeLayout")]
[JsonDerivedType(typeof(AddDisks), "addDisks")]
[JsonDerivedType(typeof(ReplaceDisk), "replaceDisk")]
[JsonDerivedType(typeof(FailDisk), "failDisk")]
[JsonDerivedType(typeof(OnlineDisk), "onlineDisk")]
[JsonDerivedType(typeof(SetDomain), "setDomain")]
[JsonDerivedType(typeof(SetIops), "setIops")]
[JsonDerivedType(typeof(RemoveDisk), "removeDisk")]
[JsonDerivedType(typeof(ConvertVolume), "convertVolume")]
[JsonDerivedType(typeof(Checkpoint), "checkpoint")]
[JsonDerivedType(typeof(UpgradePool), "upgradePool")]
[JsonDerivedType(typeof(Both), "both")]
[JsonDerivedType(typeof(TakeBack), "takeBack")]
[JsonDerivedType(typeof(SteerJob), "steerJob")]
[JsonDerivedType(typeof(StepAside), "stepAside")]
[JsonDerivedType(typeof(Replicating.ProbeStreams), "probeStreams")]
internal abstract record ControlRequest
{
    /// <summary>Does what may take long and changes nothing that a user sees, so that other requests need not wait for it.</summary>
    public virtual Task PrepareAsync(Pool pool) => Task.CompletedTask;

    public abstract Task ApplyToAsync(Pool pool, IClients clients);

    /// <summary>Adds what the request has learnt to the report that answers it.</summary>
    public virtual Task<Report> AddFindingsAsync(Pool pool, Report report) => Task.FromResult(report);

    /// <summary>For the second step of a request. The first has taken effect, so this one waits for room if the host has none.</summary>
    protected static async Task FinishAsync(Pool pool, Func<Task> step)
    {
        while (true)
        {
            try
            {
                await step();
                return;
            }
            catch (MotleyException failure) when (failure.IsHostFull && !pool.Stopped.IsCompleted)
            {
                await Task.Delay(TimeSpan.FromSeconds(1));
            }
        }
    }
}

/// <summary>Changes nothing. Like every request, it is answered with a <see cref="Report"/>.</summary>
internal record Describe : ControlRequest
{
    public override Task ApplyToAsync(Pool pool, IClients clients) => Task.CompletedTask;
}

/// <summary>Asks for a report with <see cref="Report.Layout"/>.</summary>
internal sealed record JudgeLayout : Describe;

/// <summary>Asks a process that has the pool only for a job to leave it to a server.</summary>
internal sealed record StepAside : Describe;

internal sealed record CreateVolume(string Name, long? SizeBytes, string? SchemeName, bool IsThin, Pattern Pattern = default)
    : ControlRequest
{
    public double? MttdlYears { get; init; }

    public ExpectedLoad? Load { get; init; }

    public override async Task PrepareAsync(Pool pool)
    {
        var scheme = await SchemeInAsync(pool);
        await pool.PrepareAsync(admin => admin.MakeRoomToCreateAsync(Name, SizeBytes, scheme, IsThin, Pattern));
    }

    public override async Task ApplyToAsync(Pool pool, IClients clients) =>
        await pool.CreateVolumeAsync(Name, SizeBytes, await SchemeInAsync(pool), IsThin, Load, Pattern);

    private async Task<Scheme?> SchemeInAsync(Pool pool) =>
        MttdlYears is { } years ? await pool.ChooseSchemeAsync(years) : SchemeName is null ? null : Scheme.Parse(SchemeName);
}

internal sealed record ConvertVolume(string Name, string SchemeName) : ControlRequest
{
    public override Task ApplyToAsync(Pool pool, IClients clients) => pool.ConvertVolumeAsync(Name, Scheme.Parse(SchemeName));
}

/// <summary>Brings the metadata on the disks up to date, for a command that reads it there.</summary>
internal sealed record Checkpoint : ControlRequest
{
    public override Task ApplyToAsync(Pool pool, IClients clients) => pool.CheckpointAsync();
}

internal sealed record UpgradePool : ControlRequest
{
    public override Task ApplyToAsync(Pool pool, IClients clients) => pool.UpgradeAsync();
}

/// <summary>One request after another. The second is not made if the first fails.</summary>
internal sealed record Both(ControlRequest First, ControlRequest Second) : ControlRequest
{
    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        await First.ApplyToAsync(pool, clients);
        await FinishAsync(pool, () => Second.ApplyToAsync(pool, clients));
    }
}

internal sealed record ResizeVolume(string Name, long? SizeBytes, bool DiscardData) : ControlRequest
{
    /// <summary>Sizes are rounded up to this, so asking for a little less is no change.</summary>
    private const int SectorBytes = 512;

    public override Task PrepareAsync(Pool pool) => pool.PrepareAsync(admin => admin.MakeRoomToResizeAsync(Name, SizeBytes));

    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        var shrinks = SizeBytes <= pool.GetVolume(Name).SizeBytes - SectorBytes;
        using (shrinks ? await clients.KeepOutAsync(Name) : null)
        {
            await pool.ResizeVolumeAsync(Name, SizeBytes, DiscardData);
        }
    }
}

internal sealed record DeleteVolume(string Name) : ControlRequest
{
    private IReadOnlyList<SnapshotStatus> _snapshots = [];

    public override Task<Report> AddFindingsAsync(Pool pool, Report report) =>
        Task.FromResult(report with { DeletedSnapshots = _snapshots });

    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        List<IDisposable?> withheld = [await clients.KeepOutAsync(Name)];
        try
        {
            _snapshots = (await pool.GetStatusAsync()).Volumes.FirstOrDefault(volume => volume.Name == Name)?.Snapshots ?? [];
            foreach (var snapshot in _snapshots)
            {
                withheld.Add(await clients.KeepOutAsync($"{new SnapshotName(Name, snapshot.Name)}"));
            }

            await pool.DeleteVolumeAsync(Name);
        }
        finally
        {
            withheld.ForEach(export => export?.Dispose());
        }
    }
}
