using Motley.Simulation.Traces;
using Motley.Simulation.Workloads;
using Motley.Testing;

namespace Motley.Simulation.Tests.Traces.Formats;

public sealed class FioReaderTests : TraceTests
{
    private const string Version2 = "fio version 2 iolog\n";
    private const string Version3 = "fio version 3 iolog\n";

    [Fact]
    public void Waits_add_up_and_short_ones_are_discarded() => AssertGives(
        Version2 + "/f wait 500 0\n/f read 0 512\n/f wait 99 0\n/f sync 0 0\n/f wait 100 0\n/f wait 1900\n/f trim 512 1024\n/f datasync",
        Read(0, 0, 512),
        Flush(0),
        Trim(2, 512, 1024),
        Flush(2));

    [Fact]
    public void Without_waits_there_are_no_times() => Assert.False(Open(Version2 + "/f read 0 512").HasTimes);

    [Fact]
    public void A_first_wait_too_late_to_be_known_is_not_ignored()
    {
        var reads = TraceLimits.Lookahead + 1;
        var text = Version2 + string.Concat(Enumerable.Repeat("/f read 0 512\n", reads)) + "/f wait 500 0\n/f read 0 512";
        AssertRefused(text, reads + 3, "too late");
    }

    [Fact]
    public void Files_are_kept_apart_whatever_their_names() => AssertGives(
        Version3 + "0 my file 1 open\n0 my file 1 write 0 512\n1000 my file 2 write 0 512\n2000 My file 2 write 0 512",
        Write(0, 0, 512),
        Write(1, MiB, 512),
        Write(2, 2 * MiB, 512));

    [Theory]
    [InlineData("fio version 4 iolog", 1, "version '4'")]
    [InlineData(Version2 + "/f reed 0 512", 2, "not a line of a fio iolog 2")]
    [InlineData(Version2 + "/f wait -5 0", 2, "negative")]
    [InlineData(Version2 + "/f read 0", 2, "size is missing")]
    [InlineData(Version3 + "5 /f wait 100 0", 2, "not a line of a fio iolog 3")]
    [InlineData(Version3 + "/f read 0 512", 2, "not a line of a fio iolog 3")]
    [InlineData(Version3 + "5 /f read 0 512\n" + Version3, 3, "a second iolog")]
    public void A_wrong_line_is_explained(string text, int line, string cause) => AssertRefused(text, line, cause);

    [Fact]
    public void What_fio_writes_is_read()
    {
        Tool.Run("fio", "--name=job", $"--filename={Folder["disk"]}", "--size=64k", "--bs=4k", "--rw=write", $"--write_iolog={Path}");
        Assert.Equal(
            Enumerable.Range(0, 16).Select(block => (Operation.Write, block * 4096L, 4096L)),
            TraceFile.Read(Path).Select(request => (request.Operation, request.OffsetBytes, request.LengthBytes)));
    }
}
