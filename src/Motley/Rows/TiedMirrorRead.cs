using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>
/// A <see cref="TiedRead"/> between the disks that hold copies of a cell. It is only for disks whose arms are known: the others keep their
/// queues to themselves, and a request cannot be withdrawn from there.
/// </summary>
internal static class TiedMirrorRead
{
    /// <summary>Whether the copy that looks fastest would have to wait, while there is another.</summary>
    public static bool IsWorthIt(Group group, int cell, DiskAddress fastest) =>
        fastest.Disk.Queue is { KnowsArm: true, IsFree: false } && group.Layout.CopiesOf(cell).Count > 1;

    /// <summary>Reads blocks of one cell. Returns the copy that was read, or null if there was only one or the read failed.</summary>
    public static async ValueTask<int?> ReadAsync(Group group, int row, int cell, Memory<byte> target, Priority priority)
    {
        var blocks = target.Length / Block.Bytes;
        List<int> copies = [];
        List<ReadCandidate> candidates = [];
        foreach (var copy in group.Layout.CopiesOf(cell))
        {
            if (group.AddressOf(row, copy) is { IsCurrent: true, Disk: { IsAvoided: false, Queue.KnowsArm: true } disk } address
                && (disk.Replicas?.Choices(address.OffsetBytes, blocks, priority) ?? [address.OffsetBytes]) is [_, ..] offsets)
            {
                copies.Add(copy);
                candidates.Add(new ReadCandidate(disk, offsets));
            }
        }

        return candidates.Count > 1
            && await new TiedRead([.. candidates]).ReadAsync(new[] { target }, priority) is (var winner, IoStatus.Ok)
            ? copies[winner]
            : null;
    }
}
