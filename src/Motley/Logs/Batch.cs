using System.Runtime.InteropServices;
using Motley.Membership;

namespace Motley.Logs;

/// <summary>Row updates that reach the disks with one flush, dealt out into one record for each disk.</summary>
/// <param name="logEndBytes">How much of a disk's log is taken.</param>
internal sealed class Batch(Func<Member, long> logEndBytes)
{
    private readonly Dictionary<Member, LogRecord> _records = [];

    public List<RowUpdate> Updates { get; } = [];

    public IEnumerable<LogRecord> Records => _records.Values.Where(record => !record.IsEmpty);

    /// <summary>Returns false, and adds nothing, if some disk's log has no room for the update.</summary>
    public bool TryAdd(RowUpdate update)
    {
        foreach (var member in update.Recipients)
        {
            if (RecordOf(update, member)?.HasRoomFor(update, member) == false)
            {
                return false;
            }
        }

        foreach (var member in update.Recipients)
        {
            RecordOf(update, member)?.Add(update, member);
        }

        Updates.Add(update);
        return true;
    }

    private LogRecord? RecordOf(RowUpdate update, int member) => update.Group.Slabs[member].Disk is { InService: true } disk
        ? CollectionsMarshal.GetValueRefOrAddDefault(_records, disk, out _) ??= new LogRecord(disk, logEndBytes(disk))
        : null;
}
