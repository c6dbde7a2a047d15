using System.Text.Json.Serialization;

namespace Motley.Cli.Control;

/// <summary>Something to do to an open pool, here or in its server. It holds no path, so it means the same in both.</summary>
[JsonDerivedType(typeof(Describe), "describe")]
[JsonDerivedType(typeof(CreateVolume), "createVolume")]
[JsonDerivedType(typeof(ResizeVolume), "resizeVolume")]
[JsonDerivedType(typeof(DeleteVolume), "deleteVolume")]
internal abstract record Request
{
    public abstract Task ApplyToAsync(Pool pool, IClients clients);
}

/// <summary>Changes nothing. Like every request, it is answered with a <see cref="Report"/>.</summary>
internal sealed record Describe : Request
{
    public override Task ApplyToAsync(Pool pool, IClients clients) => Task.CompletedTask;
}

internal sealed record CreateVolume(string Name, long? SizeBytes, string? SchemeName, bool IsThin) : Request
{
    public override Task ApplyToAsync(Pool pool, IClients clients) =>
        pool.CreateVolumeAsync(Name, SizeBytes, SchemeName is null ? null : Scheme.Parse(SchemeName), IsThin);
}

internal sealed record ResizeVolume(string Name, long? SizeBytes, bool DiscardData) : Request
{
    /// <summary>Sizes are rounded up to this, so asking for a little less is no change.</summary>
    private const int SectorBytes = 512;

    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        var shrinks = SizeBytes <= pool.GetVolume(Name).SizeBytes - SectorBytes;
        using (shrinks ? await clients.KeepOutAsync(Name) : null)
        {
            await pool.ResizeVolumeAsync(Name, SizeBytes, DiscardData);
        }
    }
}

internal sealed record DeleteVolume(string Name) : Request
{
    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        using (await clients.KeepOutAsync(Name))
        {
            await pool.DeleteVolumeAsync(Name);
        }
    }
}
