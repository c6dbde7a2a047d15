using System.Runtime.InteropServices;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Log;

/// <summary>
/// The logs of all disks in service, which together hold every committed change to the checksum table since the last checkpoint. Each fills
/// from its start. A checkpoint begins a new epoch, which makes all that they hold void.
/// <para>
/// Updates that reach the disks with one flush are a batch. They are dealt out into one record for each disk.
/// </para>
/// </summary>
internal sealed class WriteAheadLog
{
    private readonly Dictionary<PoolDisk, LogRecord> _records = [];
    private readonly List<(LogRecord Record, LogEntry Entry)> _dealt = [];
    private long _batches;

    public int Rows { get; private set; }

    /// <summary>Some rows of this epoch have gone without it, and are durable only once there has been a checkpoint.</summary>
    public bool HasUnloggedRows { get; set; }

    /// <summary>Adds an update to the batch. Returns false, and adds nothing, if some disk's log has no room for it.</summary>
    public bool TryAdd(RowUpdate update)
    {
        _dealt.Clear();
        foreach (var member in update.Recipients())
        {
            if (update.Group.Slabs[member].Disk is { InService: true } disk)
            {
                var record = CollectionsMarshal.GetValueRefOrAddDefault(_records, disk, out _) ??= new LogRecord(disk, 0);
                var entry = update.EntryFor(member);
                if (!record.HasRoomFor(entry))
                {
                    return false;
                }

                _dealt.Add((record, entry));
            }
        }

        foreach (ref var share in CollectionsMarshal.AsSpan(_dealt))
        {
            share.Record.Add(share.Entry, update);
        }

        Rows++;
        return true;
    }

    /// <summary>Ends the batch, and adds the writes of its records to a transfer. Returns false if it is empty.</summary>
    public bool Append(IoBatch io)
    {
        var batch = _batches + 1;
        foreach (var record in _records.Values)
        {
            if (!record.IsEmpty)
            {
                (record.StartBytes, _batches) = (record.AddTo(io, batch), batch);
                record.Clear();
            }
        }

        return _batches == batch;
    }

    /// <summary>Whether a disk's log has gone on into its journal area.</summary>
    public bool ReachesJournalOf(PoolDisk disk) =>
        disk.Geometry.LogOffsetBytes + _records.GetValueOrDefault(disk)?.StartBytes > disk.Geometry.JournalOffsetBytes;

    public void Reset()
    {
        foreach (var (disk, record) in _records)
        {
            Invariant.Holds(record.IsEmpty, disk.Index);
            record.StartBytes = 0;
            if (!disk.InService)
            {
                _records.Remove(disk);
            }
        }

        (_batches, Rows, HasUnloggedRows) = (0, 0, false);
    }
}
