using Motley.Metadata;

namespace Motley.Snapshots.Indexing;

/// <summary>
/// Tells which snapshots need each of an index's records, as they pass in order. Where some are left out it errs towards keeping.
/// </summary>
internal sealed class Coverage(VolumeVersions versions)
{
    private IndexRecord _last = new(-1, 0, 0);

    /// <summary>The snapshots that read a record, by their places in the volume's list.</summary>
    public (int First, int End) ReadersOf(IndexRecord record)
    {
        var first = _last.Block == record.Block && _last.IsBefore(record) ? versions.CountThrough(_last.Epoch) : 0;
        _last = record;
        return (first, versions.CountThrough(record.Epoch));
    }

    public bool IsGarbage(IndexRecord record) => record.IsMark
        ? record.Epoch != 0 && record.Epoch != versions.Rollback?.Id
        : ReadersOf(record) is var (first, end) && first == end;
}
