using Motley.Simulation.Traces;

namespace Motley.Simulation.Tests.Traces.Formats;

public sealed class BlkparseReaderTests : TraceTests
{
    private const string Summary = """
        kworker/1:1H (212)
         Reads Queued:           2,        8KiB  Writes Queued:           0,        0KiB
         Allocation wait:        0               Allocation wait:         0
        CPU1 (sda):
         Read Dispatches:        2,        8KiB  Write Dispatches:        0,        0KiB
         PC Read Disp.:          1,        0KiB  PC Write Disp.:          0,        0KiB
         Read depth:             1               Write depth:             0
         IO unplugs:             2               Timer unplugs:           0
        Total (sda):

        Throughput (R/W): 11KiB/s / 0KiB/s
        Events (sda): 14 entries
        Skips: 0 forward (0 -   0.0%)
        Input file sda.blktrace.0 added
        """;

    [Fact]
    public void Each_request_comes_once_whichever_events_were_kept()
    {
        const string Stages = "AQGIDC";
        for (var kept = 1; kept < 1 << Stages.Length; kept++)
        {
            var stages = Stages.Where((_, index) => (kept >> index & 1) == 1).ToArray();
            var text = Events([.. stages.Select(stage => $"{stage} RA 8 + 8 [cat]"), "P N [cat]", "UT N [cat] 1", "m N cfq7 insert"])
                + Events([.. stages.Select(stage => $"{stage} WS 8 + 1 (  120) [cat]")], atMs: 2);
            AssertGives(text + Summary, Read(0, 4096, 4096), Write(2, 4096, 512));
        }
    }

    [Fact]
    public void Merged_requests_come_as_they_were_queued() => AssertGives(
        Events(["C R 99 + 8 [0]", "Q W 0 + 8 [a]", "G W 0 + 8 [a]", "Q W 8 + 8 [a]", "M W 8 + 8 [a]", "D W 0 + 16 [a]"]),
        Write(0, 0, 4096),
        Write(0, 4096, 4096));

    [Fact]
    public void Events_that_are_not_replayed_take_no_room_in_the_volume() => AssertGives(
        Events(["C R 999999 + 8 [0]"], device: "8,16") + Events(["Q R 0 + 8 [a]"]),
        Read(0, 0, 4096));

    [Fact]
    public void A_requeued_request_comes_once_and_a_repeated_one_twice() => AssertGives(
        Events(["D R 0 + 8 [a]", "R R 0 + 8 [0]", "D R 0 + 8 [a]", "C R 0 + 8 [0]"]) + Events(["D R 0 + 8 [a]"], atMs: 1),
        Read(0, 0, 4096),
        Read(1, 0, 4096));

    [Fact]
    public void Flushes_and_discards_are_told_from_their_flags() => AssertGives(
        Events(["Q FWS [a]", "D FN [k]", "Q FWFS 8 + 1 [a]", "Q WFS 9 + 1 [a]", "Q DS 16 + 8 [a]", "Q R 36 (12 00 ..) [a + b]"]),
        Flush(0),
        Flush(0),
        Write(0, 4096, 512),
        Write(0, 4608, 512),
        Trim(0, 8192, 4096));

    [Fact]
    public void Completions_alone_are_replayed_with_a_host_record()
    {
        var trace = Open(Events(["C FN 0 [0]", "C WS 0 [0]", "C R 8 + 1 [0]"]));
        Assert.Equal([Flush(0), Read(0, 4096, 512)], trace.ToArray());
        Assert.Contains("completed", Assert.Single(trace.Notes));
    }

    [Fact]
    public void Devices_are_kept_apart() => AssertGives(
        Events(["Q R 0 + 8 [a]"]) + Events(["Q R 0 + 8 [a]"], device: "8,16"),
        Read(0, 0, 4096),
        Read(0, MiB, 4096));

    [Fact]
    public void The_stage_that_was_chosen_holds_past_the_lookahead()
    {
        var text = string.Concat(Enumerable.Repeat(Events(["D R 0 + 8 [a]", "C R 0 + 8 [0]"]), TraceLimits.Lookahead));
        Assert.Equal(TraceLimits.Lookahead, Open(text + Summary).Count());
    }

    [Theory]
    [InlineData("8,0 1 2 0.1")]
    [InlineData("8,0 1 2 0.1 7 Q R 2348")]
    [InlineData("8,0 1 2 0.1 7 Q R 8+8 [a]")]
    [InlineData("8,0 1 2 0.1 7 Y R 8 + 8 [a]")]
    [InlineData("8,0 1 2 0.1 7 Q 8 + 8 [a]")]
    [InlineData("8,0 1 2 O.1 7 Q R 8 + 8 [a] (1)")]
    [InlineData("something else")]
    public void A_damaged_line_is_refused(string line) => AssertRefused(Events(["Q R 0 + 8 [a]"]) + line, 2, line);

    private static string Events(string[] events, int atMs = 0, string device = "8,0") =>
        string.Concat(events.Select(text => $"  {device}    1        7     0.{atMs:000}000000  2127  {text}\n"));
}
