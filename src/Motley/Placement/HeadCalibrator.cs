using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Placement;

/// <summary>
/// Finds the heads of the real disks that hold rotational copies or are about to, once for each opening of the pool. A disk whose heads
/// cannot be found is used as before. Only a new or growing volume waits for a survey: a rebuild has more urgent things to do.
/// </summary>
internal sealed class HeadCalibrator(PoolMetadata metadata, PoolRunState runState)
{
    private const string Gain = "so reads go to its nearest rotational copy";
    private const string NoGain = "so rotational copies make it no faster";

    private readonly Dictionary<PoolDisk, Task> _surveys = [];

    /// <summary>Whether the latest survey of a disk that a history tells of could not find its heads.</summary>
    public static bool FoundNoGain(IEnumerable<PoolEvent> history, Guid disk) => Ends(Latest(history, disk), NoGain);

    /// <param name="isStaying">The pool is open for more than one command, so a survey has time to pay off.</param>
    public void Start(bool isStaying)
    {
        if (isStaying)
        {
            metadata.PlacedReplicas += disk => _ = SurveyAsync(disk);
            metadata.Disks.Where(disk => disk.Replicas is not null).ToList().ForEach(disk => _ = SurveyAsync(disk));
        }
    }

    /// <summary>Ends when all is known that can be of the disks that might get a scheme's slabs.</summary>
    public Task PrepareForAsync(Scheme scheme) => scheme.HasRotationalCopies && metadata.DisksForData.Count() >= scheme.MinWidth
        ? metadata.DisksForData.ToList().Select(SurveyAsync).AllAsync()
        : Task.CompletedTask;

    private static string Latest(IEnumerable<PoolEvent> history, Guid disk) => history.Select(known => known.Text).LastOrDefault(
        text => text.StartsWith($"Disk {DiskName.Shorten(disk)} ", StringComparison.Ordinal) && (Ends(text, Gain) || Ends(text, NoGain)),
        "");

    private static bool Ends(string text, string words) => text.EndsWith($" {words}.", StringComparison.Ordinal);

    private Task SurveyAsync(PoolDisk disk) => _surveys.GetValueOrDefault(disk)
        ?? (disk is { InService: true, Queue.KnowsArm: false } && runState.HaltReason is null
            ? _surveys[disk] = runState.RunInBackgroundAsync(() => TrackAsync(disk))
            : Task.CompletedTask);

    private async Task TrackAsync(PoolDisk disk)
    {
        // This may have been called in the middle of a change to the metadata.
        await Task.Yield();
        runState.ThrowIfHalted();
        if (disk.TimeoutDisk is not { } timed)
        {
            // Only disks in memory go unwatched.
            Tell(disk, $"shows no rotation, {NoGain}");
            return;
        }

        var tracker = timed.StartTracking();
        runState.Worsened += StopIfGone;
        try
        {
            var found = await tracker.CalibrateAsync();
            Tell(disk, $"{found}, {(found.IsTracked ? Gain : NoGain)}");
        }
        catch (OperationCanceledException)
        {
            // The disk or the pool is out of service.
        }

        if (tracker.Arm is { } arm)
        {
            disk.Queue.Follow(arm);
        }
        else
        {
            timed.StopTracking();
        }

        void StopIfGone()
        {
            if (!disk.InService || runState.HaltReason is not null)
            {
                runState.Worsened -= StopIfGone;
                _surveys.Remove(disk);
                _ = tracker.DisposeAsync().AsTask();
            }
        }
    }

    /// <summary>Every opening finds the same, and must not push more important events out of the history.</summary>
    private void Tell(PoolDisk disk, string finding)
    {
        if (!Ends(Latest(metadata.History, disk.Record.Id), finding))
        {
            runState.Logger.DiskSurveyed(disk.Name, finding);
        }
    }
}
