using Motley.Directories;
using Motley.Disks;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.DataPath;

/// <summary>
/// A <see cref="Race"/> between the disks that hold copies of a cell. It is only for disks whose arms are known: the others keep their
/// queues to themselves, and a request cannot be withdrawn from there.
/// </summary>
internal static class MirrorRace
{
    /// <summary>Whether the copy that looks fastest would have to wait, while there is another.</summary>
    public static bool IsWorthIt(Group group, int cell, Place fastest) =>
        fastest.Disk.Queue is { KnowsArm: true, IsFree: false } && group.Layout.CopiesOf(cell).Count > 1;

    /// <summary>Reads blocks of one cell. Returns the copy that was read, or null if there was no race or the read failed.</summary>
    public static async ValueTask<int?> ReadAsync(Group group, int row, int cell, Memory<byte> target, Priority priority)
    {
        var blocks = target.Length / Block.Bytes;
        List<int> copies = [];
        List<Entrant> entrants = [];
        foreach (var copy in group.Layout.CopiesOf(cell))
        {
            if (group.PlaceOf(row, copy) is { IsCurrent: true, Disk: { IsAvoided: false, Queue.KnowsArm: true } disk } place
                && (disk.Echoes?.Choices(place.OffsetBytes, blocks, priority) ?? [place.OffsetBytes]) is [_, ..] offsets)
            {
                copies.Add(copy);
                entrants.Add(new Entrant(disk, offsets));
            }
        }

        return entrants.Count > 1 && await new Race([.. entrants]).ReadAsync(new[] { target }, priority) is (var winner, IoStatus.Ok)
            ? copies[winner]
            : null;
    }
}
