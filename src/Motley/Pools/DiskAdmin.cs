using Motley.Commits;
using Motley.Directories;
using Motley.Disks;
using Motley.Format;
using Motley.Membership;
using Motley.Recovery;

namespace Motley.Pools;

/// <summary>Changes which disks an open pool has. The caller has made sure that nobody needs what is on a new one.</summary>
internal sealed class DiskAdmin(Store store, JobQueue jobs, Checkpointer checkpointer, CatchUp catchUp, EngineSettings settings)
{
    private PoolDirectory Directory => store.Directory;

    /// <summary>Adds a disk's space to the pool. Nothing moves to it.</summary>
    public Task AddAsync(IDisk disk) => jobs.RunAsync(async () =>
    {
        store.DirectoryWriter.Add(await PrepareAsync(disk, Measure(disk, Directory.Disks)));
        await store.DirectoryWriter.CommitAsync();
    });

    /// <summary>Gives a new disk the place of one that is out of service, in one commit, and starts to fill it.</summary>
    public Task ReplaceAsync(Member old, IDisk disk) => jobs.RunAsync(async () =>
    {
        var geometry = Measure(disk, [.. Directory.Disks.Except([old])]);
        GroupsToMove(old, disk, geometry);
        var member = await PrepareAsync(disk, geometry);
        await store.GiveUpAsync(() =>
        {
            // Thin volumes may have grown meanwhile, and disks failed.
            var groups = GroupsToMove(old, disk, geometry);
            store.DirectoryWriter.Add(member);
            foreach (var (slab, group) in groups.Index())
            {
                var place = group.MemberOn(old)!.Value;
                Directory.Apply(new Change.ReplaceSlab(group.Id, place, member.Index, slab));
                (group.BlankMembers, group.FilledRows) = (group.BlankMembers | MemberSet.Of(place), 0);
            }

            store.DirectoryWriter.Remove(old);
        });
        catchUp.Start();
    });

    private static void Refuse(bool condition, string reason)
    {
        if (condition)
        {
            throw new MotleyException(MotleyError.Refused, $"Nothing was changed: {reason}.");
        }
    }

    private List<Group> GroupsToMove(Member old, IDisk disk, DiskGeometry geometry)
    {
        var groups = Directory.Groups.Values.Where(group => group.MemberOn(old) is not null).ToList();
        var shortBytes = (groups.Count - geometry.SlabCount + geometry.ReservedSlabs) * Directory.Geometry.SlabBytes;
        Refuse(old.InService || !Directory.Disks.Contains(old), $"{old.Path} is in service, or has been replaced already");
        Refuse(groups.Exists(group => group.Margin < 0), $"the other disks cannot give all that {old.Path} held");
        Refuse(shortBytes > 0, $"{disk.Path} is {Sizes.Describe(shortBytes)} too small for what {old.Path} held");
        return groups;
    }

    private DiskGeometry Measure(IDisk disk, IReadOnlyList<Member> others)
    {
        var largest = Directory.Geometry.LargestDirectoryBytes([disk.SizeBytes, .. others.Select(other => other.SizeBytes)]);
        var geometry = DiskGeometry.For(disk.SizeBytes, Directory.Geometry, largest);
        Refuse(others.Count >= PoolGeometry.MostDisks, $"a pool has at most {PoolGeometry.MostDisks} disks");
        Refuse(
            disk.SizeBytes < DiskGeometry.SmallestDiskBytes || geometry.SlabCount < DiskGeometry.FewestSlabs,
            $"{disk.Path} is too small for this pool");
        Refuse(
            others.Any(other => other.Geometry.DirectoryAreaBytes < largest),
            $"with {disk.Path} the directory could outgrow its room on the pool's smallest disks");
        return geometry;
    }

    /// <summary>The label comes first: one that no directory lists is ignored, while a listed disk without one would be missing.</summary>
    private async Task<Member> PrepareAsync(IDisk disk, DiskGeometry geometry)
    {
        // The new disk's log starts empty, so the others' must too.
        await checkpointer.RunAsync();
        var record = new DiskRecord(Directory.Disks.Max(other => other.Index) + 1, settings.NewId(), geometry)
        {
            LogEpoch = Directory.Disks.Max(other => other.Record.LogEpoch),
        };
        var member = new Member(record, disk, store.Vitals);
        await Formatter.ClearEndsAsync([member]);
        await Formatter.LabelAsync(member, Directory);
        Refuse(!member.InService, $"{disk.Path} cannot be used, as {member.Problem}");
        return member;
    }
}
