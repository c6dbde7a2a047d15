using Motley.Commit;
using Motley.Jobs;
using Motley.Jobs.Copying;
using Motley.Jobs.Repair;
using Motley.Jobs.Reshaping;
using Motley.Rows;

namespace Motley.Engine;

/// <summary>Puts together the job scheduler and all that it runs.</summary>
internal static class JobParts
{
    /// <summary>In classic mode, <paramref name="classic"/> has that path's steps.</summary>
    public static JobScheduler Connect(Store store, CommitQueue commits, DataPath parts, IStepSource? classic, MoveSettings settings)
    {
        var (metadata, writer, runState) = (store.Metadata, store.MetadataWriter, store.RunState);
        var throttle = new JobThrottle(metadata, runState);
        var repairer = new RowRepairer(store, commits, parts.Committer, parts.Cache, throttle);
        var steps = classic ?? new CheckedSteps(store, commits, repairer);
        var retrier = new UnreadableBlockRetrier(store, commits, parts.Committer, repairer, settings.StartsByItself);
        var cutover = new Cutover(store, commits, parts.Checkpointer);
        var copier = new SlabCopier(metadata, runState, commits, steps, cutover, throttle, NewResources, settings.Redirection);
        var migrator = classic is null ? parts.Migrator : null;
        var runners = new JobRunners(
            new Rebuilder(metadata, runState, copier, parts.Staging, migrator, throttle, settings),
            new Reshaper(metadata, writer, runState, commits, copier, migrator, throttle),
            new Scrubber(
                metadata, writer, runState, commits, parts.Writeback, parts.Journal, parts.Checkpointer, steps, retrier, throttle,
                NewResources),
            retrier,
            new Tuner(metadata, writer, runState, commits, parts.Monitor, migrator, throttle));
        var jobScheduler = new JobScheduler(
            metadata, writer, runState, commits, parts.Checkpointer, parts.Redirector, throttle, cutover, parts.Journal.Destager, runners,
            settings.StartsByItself);

        parts.Admin.FreedSpace += jobScheduler.NoteFreedSlabs;
        parts.Admin.ChangedScheme += jobScheduler.Wake;
        parts.Reclaimer.FreedSpace += jobScheduler.NoteFreedSpace;
        if (settings.Tunes)
        {
            parts.Monitor.PeriodEnded += jobScheduler.LookForHotData;
        }

        return jobScheduler;

        PipelineResources NewResources() => new(metadata, store.Blocks.IsDummy, settings);
    }
}
