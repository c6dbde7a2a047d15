using System.Collections.Concurrent;
using System.Globalization;
using Motley.Cli.Output;

namespace Motley.Cli.Tests.Output;

public class AsyncLogWriterTests
{
    [Fact]
    public void A_stream_that_blocks_costs_lines_and_the_loss_is_told()
    {
        const int posted = 10_000;
        ConcurrentQueue<string> written = [];
        using var unblocked = new ManualResetEventSlim();
        using var logWriter = new AsyncLogWriter(line =>
        {
            unblocked.Wait();
            written.Enqueue(line);
        });
        for (var line = 0; line < posted; line++)
        {
            logWriter.Post("early");
        }

        unblocked.Set();
        Eventually.Holds(() => written.Count > 10, "room in the outbox");
        logWriter.Post("late");
        Eventually.Holds(() => written.Contains("late"), "the last line");

        var lost = written.Where(line => line.EndsWith("could not be written in time.", StringComparison.Ordinal))
            .Sum(line => int.Parse(line.Split(' ')[0], CultureInfo.InvariantCulture));
        Assert.NotEqual(0, lost);
        Assert.Equal(posted, lost + written.Count(line => line == "early"));
    }
}
