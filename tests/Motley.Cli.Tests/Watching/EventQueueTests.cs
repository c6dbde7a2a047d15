using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;
using Motley.Cli.Watching;

namespace Motley.Cli.Tests.Watching;

/// <summary>Commands that behave badly. Each event's kind is the word that the test's command goes by.</summary>
public class EventQueueTests : RigTest
{
    private readonly FakeTimeProvider _clock = new();
    private readonly HeardLog _log = new();

    [Fact]
    public async Task Commands_run_in_order_and_one_that_fails_is_logged_with_the_start_of_its_output()
    {
        await using (var queue = Queue("case $MOTLEY_EVENT in a) echo no >&2; exit 3;; b) yes | head -c 300000;; c) cat; echo read;; esac"))
        {
            Post(queue, "a", "b", "c");
        }

        Assert.Collection(
            _log.Lines,
            line => Assert.Equal("The command for a printed: no", line),
            line => Assert.StartsWith("The command for a exited with status 3.", line),
            line => Assert.Equal(EventCommand.MostOutputBytes / 2, line.Count(letter => letter == 'y')),
            line => Assert.Equal("The command for c printed: read", line));
    }

    [Theory]
    [InlineData("sleep 1000")]
    [InlineData("yes")]
    public async Task One_that_never_ends_is_killed_with_its_children_and_the_next_runs(string endless)
    {
        int child;
        await using (var queue = Queue($"[ $MOTLEY_EVENT = b ] && exit 4; {endless} & {NoteChild}; wait"))
        {
            Post(queue, "a", "b");
            child = AwaitChild();
            _clock.Advance(EventQueue.CommandPatience);
        }

        Assert.Contains(_log.Lines, line => line.Contains("for a took too long, and was killed"));
        Assert.StartsWith("The command for b exited with status 4.", _log.Lines.Last());
        Eventually.Holds(() => Tool.Try("cat", $"/proc/{child}/cmdline").Output == "", "the child's end");
    }

    [Fact]
    public async Task What_a_command_leaves_running_is_not_waited_for()
    {
        await using (var queue = Queue($"sleep 1000 & {NoteChild}; echo done"))
        {
            Post(queue, "a");
        }

        Tool.Run("sh", "-c", $"kill {AwaitChild()}");
        Assert.Equal(["The command for a printed: done"], _log.Lines);
    }

    [Fact]
    public async Task A_flood_of_events_drops_the_oldest_and_closing_gives_up_on_the_rest()
    {
        var queue = Queue($"sleep 1000 & {NoteChild}; wait");
        Post(queue, "first");
        AwaitChild();

        Post(queue, [.. Enumerable.Range(0, EventQueue.MostWaiting + 1).Select(number => $"e{number}")]);
        Assert.StartsWith("The command was not run for e0, because too many", Assert.Single(_log.Lines));
        var closing = queue.DisposeAsync();
        _clock.Advance(EventQueue.ClosingPatience);
        await closing;

        Assert.Equal(EventQueue.MostWaiting, _log.Lines.Count(line => line.Contains("the server has stopped")));
    }

    private string NoteChild => $"echo $! >{Rig.Folder["new"]}; mv {Rig.Folder["new"]} {Rig.Folder["child"]}";

    private static void Post(EventQueue queue, params string[] kinds) =>
        Array.ForEach(kinds, kind => queue.Post(new Notice(kind, LogLevel.Information, "Something happened.")));

    private EventQueue Queue(string command) => new(new EventCommand(command, "tank", _log.Logger), _log.Logger, _clock);

    private int AwaitChild()
    {
        Eventually.Holds(() => File.Exists(Rig.Folder["child"]), "the command");
        return int.Parse(File.ReadAllText(Rig.Folder["child"]), provider: null);
    }
}
