namespace Motley.Metadata;

/// <summary>A snapshot, as the metadata knows it. It has the writes whose <see cref="VolumeVersions.Epoch"/> is below its id.</summary>
internal sealed class SnapshotEntry(VolumeEntry volume, Change.SetSnapshot facts)
{
    public const int MostInAPool = 10_000;

    public VolumeEntry Volume => volume;

    public Change.SetSnapshot Facts { get; set; } = facts;

    public long Id => Facts.Snapshot;

    public string Name => Facts.Name;

    public long SizeBytes => Facts.SizeBytes;

    /// <summary>It has no name, and stays only while a clone or a rollback reads from it.</summary>
    public bool IsHidden => Name is "";

    public bool IsDropped { get; set; }

    /// <summary>The most that it takes of a base record.</summary>
    public static int MetadataBytesOf(string name) => 56 + name.Length;

    public void ThrowIfDeleted()
    {
        if (IsDropped || IsHidden || volume.IsDropped)
        {
            throw new MotleyException(MotleyError.Closed, $"That snapshot of volume '{volume.Name}' has been deleted.");
        }
    }

    public void CheckRange(long offsetBytes, long lengthBytes)
    {
        ThrowIfDeleted();
        if (offsetBytes < 0 || lengthBytes < 0 || lengthBytes > SizeBytes - offsetBytes)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument,
                $"{lengthBytes} bytes at offset {offsetBytes} are not within the {SizeBytes} bytes of {this}.");
        }
    }

    public override string ToString() => $"{volume.Name}@{Name}";
}
