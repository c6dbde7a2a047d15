using System.Runtime.CompilerServices;
using Motley.Devices.Scheduling;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Checksums;

/// <summary>
/// Learns the <see cref="CellDigests"/> of a pool that has just been opened, by reading its checksum table once, while clients go on.
/// </summary>
internal sealed class DigestWarmer(PoolMetadata metadata, ChecksumTable checksums, PoolRunState runState, bool isDummy)
{
    /// <summary>About a mebibyte from each member, so that a client never waits long.</summary>
    private const int PagesAtOnce = 384;
    private const int MostWorkers = 8;

    private readonly ConditionalWeakTable<Group, Group> _begun = [];
    private readonly Queue<Group> _waiting = new();
    private readonly Signal _ended = new();
    private int _workers;

    public bool IsRunning => _workers > 0;

    private bool MayGoOn => runState is { HaltReason: null, IsClosing: false } && !checksums.Digests.IsFull;

    private long ClientRequests => metadata.Disks.Sum(disk => disk.Queue.ClientRequests);

    /// <summary>Takes up the groups on hard disks that it has not yet been through.</summary>
    public void Start()
    {
        foreach (var group in TakeUpGroups())
        {
            _waiting.Enqueue(group);
        }

        for (; _workers < Math.Min(_waiting.Count, Math.Clamp(metadata.Disks.Count / 2, 2, MostWorkers)); _workers++)
        {
            _ = runState.RunInBackgroundAsync(WorkAsync);
        }
    }

    public Task WaitAsync() => IsRunning ? _ended.WaitAsync() : Task.CompletedTask;

    /// <summary>For a simulation: leaves the digests as they would be by the end, as far as the memory goes.</summary>
    public void Skip()
    {
        foreach (var group in TakeUpGroups())
        {
            checksums.Digests.LearnDummies(group, 0, group.Shape.Rows);
        }
    }

    private static bool IsWorthIt(Group group) =>
        group is { IsOnHardDisks: true, StoredPages.SetCount: > 0, Margin: >= 0, IsDropped: false };

    private IEnumerable<Group> TakeUpGroups() =>
        metadata.Groups.Values.Where(IsWorthIt).OrderBy(group => group.Id).Where(group => _begun.TryAdd(group, group));

    private async Task WorkAsync()
    {
        await Task.Yield();
        while (_waiting.TryDequeue(out var group))
        {
            var (shape, rows) = (group.Shape, CellDigests.RowsOf(group.Shape));
            for (var row = 0; row < shape.Rows && MayGoOn && IsWorthIt(group);)
            {
                var page = group.StoredPages.Next(true, shape.PageOf(row));
                var first = Math.Clamp(page * shape.RowsPerPage / rows * rows, row, shape.Rows);
                row = page == shape.Pages ? shape.Rows : Math.Min(shape.Rows, first + (PagesAtOnce * shape.RowsPerPage / rows * rows));
                if (page < shape.Pages)
                {
                    await LearnAsync(group, first, row);
                }
            }
        }

        if (--_workers == 0)
        {
            _ended.Raise();
        }
    }

    /// <summary>Afterwards it leaves the disks to clients, if there are any, for as long as it has used them.</summary>
    private async Task LearnAsync(Group group, int firstRow, int endRow)
    {
        var (startTime, requests) = (runState.Clock.GetTimestamp(), ClientRequests);
        var (firstPage, lastPage) = (group.Shape.PageOf(firstRow), group.Shape.PageOf(endRow - 1));
        using (var pages = new PinnedPages(checksums, Priority.Commit) { AreSpent = true })
        {
            await pages.SweepAsync([.. Enumerable.Range(firstPage, lastPage - firstPage + 1).Select(page => new PageKey(group, page))]);
            if (isDummy)
            {
                checksums.Digests.LearnDummies(group, firstRow, endRow);
            }

            for (var row = firstRow; row < endRow && !isDummy; row += CellDigests.RowsOf(group.Shape))
            {
                checksums.LearnDigests(group, row);
            }
        }

        await Task.Yield();
        if (ClientRequests > requests)
        {
            await Task.Delay(runState.Clock.GetElapsedTime(startTime), runState.Clock);
        }
    }
}
