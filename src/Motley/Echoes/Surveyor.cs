using Motley.Directories;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Echoes;

/// <summary>
/// Finds the heads of the real disks that hold rotational copies or are about to, once for each opening of the pool. A disk whose heads
/// cannot be found is used as before. Only a new or growing volume waits for a survey: a rebuild has more urgent things to do.
/// </summary>
internal sealed class Surveyor(PoolDirectory directory, Vitals vitals)
{
    private const string Gain = "so reads go to its nearest rotational copy";
    private const string NoGain = "so rotational copies make it no faster";

    private readonly Dictionary<Member, Task> _surveys = [];

    /// <summary>Whether the latest survey of a disk that a history tells of could not find its heads.</summary>
    public static bool FoundNoGain(IEnumerable<PoolEvent> history, Guid disk) => Ends(Latest(history, disk), NoGain);

    /// <param name="isStaying">The pool is open for more than one command, so a survey has time to pay off.</param>
    public void Start(bool isStaying)
    {
        if (isStaying)
        {
            directory.PlacedEchoes += disk => _ = SurveyAsync(disk);
            directory.Disks.Where(disk => disk.Echoes is not null).ToList().ForEach(disk => _ = SurveyAsync(disk));
        }
    }

    /// <summary>Ends when all is known that can be of the disks that might get a scheme's slabs.</summary>
    public Task PrepareForAsync(Scheme scheme) => scheme.HasRotationalCopies && directory.DisksForData.Count() >= scheme.MinWidth
        ? directory.DisksForData.ToList().Select(SurveyAsync).AllAsync()
        : Task.CompletedTask;

    private static string Latest(IEnumerable<PoolEvent> history, Guid disk) => history.Select(known => known.Text).LastOrDefault(
        text => text.StartsWith($"Disk {MemberName.Shorten(disk)} ", StringComparison.Ordinal) && (Ends(text, Gain) || Ends(text, NoGain)),
        "");

    private static bool Ends(string text, string words) => text.EndsWith($" {words}.", StringComparison.Ordinal);

    private Task SurveyAsync(Member disk) => _surveys.GetValueOrDefault(disk)
        ?? (disk is { InService: true, Queue.KnowsArm: false } && vitals.HaltReason is null
            ? _surveys[disk] = vitals.RunInBackgroundAsync(() => TrackAsync(disk))
            : Task.CompletedTask);

    private async Task TrackAsync(Member disk)
    {
        // This may have been called in the middle of a change to the directory.
        await Task.Yield();
        vitals.ThrowIfHalted();
        if (disk.Watch is not { } watch)
        {
            // Only disks in memory go unwatched.
            Tell(disk, $"shows no rotation, {NoGain}");
            return;
        }

        var tracker = watch.StartTracking();
        vitals.Worsened += StopIfGone;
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
            watch.StopTracking();
        }

        void StopIfGone()
        {
            if (!disk.InService || vitals.HaltReason is not null)
            {
                vitals.Worsened -= StopIfGone;
                _surveys.Remove(disk);
                _ = tracker.DisposeAsync().AsTask();
            }
        }
    }

    /// <summary>Every opening finds the same, and must not push more important events out of the history.</summary>
    private void Tell(Member disk, string finding)
    {
        if (!Ends(Latest(directory.History, disk.Record.Id), finding))
        {
            vitals.Logger.DiskSurveyed(disk.Name, finding);
        }
    }
}
