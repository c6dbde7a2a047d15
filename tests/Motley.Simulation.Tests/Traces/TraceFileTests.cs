using System.Text;
using Motley.Simulation.Tests.Text;
using Motley.Simulation.Traces;
using Motley.Testing;

namespace Motley.Simulation.Tests.Traces;

public sealed class TraceFileTests : TraceTests
{
    private const int Long = TraceLimits.Lookahead + 100;
    private const string Header = "time_us,op,offset,size,disk\n";

    /// <summary>The same two requests in each format.</summary>
    private static readonly Dictionary<string, string> Samples = new()
    {
        ["SPC"] = "0,8,4096,R,0.5\n0,16,512,W,0.75\n",
        ["MSR Cambridge"] = "128166385295514663,hm,0,Read,4096,4096,90\n128166385298014663,hm,0,Write,8192,512,80\n",
        ["blkparse"] = "8,0 1 1 0.500000000 7 Q R 8 + 8 [dd]\n8,0 1 2 0.750000000 7 Q WS 16 + 1 [dd]\n",
        ["fio iolog 2"] = "fio version 2 iolog\n/f add\n/f open\n/f read 4096 4096\n/f wait 250000 0\n/f write 8192 512\n",
        ["fio iolog 3"] = "fio version 3 iolog\n1 /f add\n2 /f open\n500000 /f read 4096 4096\n750000 /f write 8192 512\n",
        ["CSV"] = "time_s,op,offset,size\n0.5,read,4096,4096\n0.75,write,8192,512\n",
    };

    public static TheoryData<string> Formats => [.. Samples.Keys];

    [Theory]
    [MemberData(nameof(Formats))]
    public void Every_format_is_read_in_every_mix_of_habits(string format)
    {
        Func<string, string>[] habits =
        [
            text => text.ToUpperInvariant(),
            text => text.ToLowerInvariant(),
            text => text.Replace("\n", "  \n\n \t\n# a comment, 1, 2, 3\n  "),
            text => "Disk activity of 3 May 2026, by size and time\nHost:,db1\n\n" + text,
            text => text.TrimEnd(),
            text => text.Replace("\n", "\r\n"),
        ];
        Encoding[] encodings = [Encoding.UTF8, Encoding.Unicode, new UnicodeEncoding(bigEndian: true, byteOrderMark: false)];

        for (var mix = 0; mix < 1 << habits.Length; mix++)
        {
            var text = habits.Where((_, index) => (mix >> index & 1) == 1).Aggregate(Samples[format], (saved, habit) => habit(saved));
            byte[] bytes = [.. encodings[mix % 3].Preamble, .. encodings[mix % 3].GetBytes(text)];
            File.WriteAllBytes(Path, mix % 5 == 0 ? TextFileTests.Gzip(bytes) : bytes);

            var trace = TraceFile.Read(Path);
            Assert.Equal((format, true, true), (trace.Format, trace.HasTimes, trace.CanReadAgain));
            Assert.Equal([Read(0, 4096, 4096), Write(250, 8192, 512)], trace.ToArray());
            Assert.Empty(trace.Notes);
        }
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void Damage_is_read_or_explained_and_never_a_crash(string format)
    {
        const string Typos = "0019e-+.,;:\"# \t\nxRW[é\u007F";
        var random = new Random(1);
        for (var round = 0; round < 200; round++)
        {
            var at = random.Next(Samples[format].Length - 3);
            var typo = new string(Typos[random.Next(Typos.Length)], random.GetItems([0, 1, 1, 1, 12, 25], 1)[0]);
            var text = Samples[format].Remove(at, random.Next(4)).Insert(at, typo);
            try
            {
                Assert.All(Open(text), request => Assert.True(request is { AtMs: >= 0, OffsetBytes: >= 0, LengthBytes: >= 0 }, text));
            }
            catch (MotleyException refusal)
            {
                Assert.StartsWith(Path, refusal.Message);
                Assert.DoesNotContain(refusal.Message, char.IsControl);
            }
        }
    }

    [Theory]
    [InlineData("", "is empty")]
    [InlineData("\n# nothing\n,,,\n", "is empty")]
    [InlineData(Header, "holds no requests")]
    [InlineData("fio version 3 iolog\n1 /f add\n", "holds no requests")]
    [InlineData("Dear reader,\nthis is a letter.\n", "line 1: 'Dear reader,' is in no known format")]
    public void A_file_without_requests_is_refused_at_once(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<MotleyException>(() => Open(text)).Message);

    [Fact]
    public void Each_enumeration_reads_the_file_anew()
    {
        var trace = Open(Header + "0,r,0,512,a");
        Assert.Equal([Read(0, 0, 512)], trace.ToArray());
        File.WriteAllText(Path, Header + "0,w,0,512,a");
        Assert.Equal([Write(0, 0, 512)], trace.ToArray());
    }

    [Fact]
    public void A_fault_far_down_is_met_only_by_reading_that_far()
    {
        var trace = Open(Header + Rows(Long) + "junk");
        Assert.Equal(10, trace.Take(10).Count());
        Assert.Contains($"line {Long + 2}:", Assert.Throws<MotleyException>(() => trace.Count()).Message);
    }

    [Fact]
    public void More_requests_take_no_more_memory()
    {
        long Allocated(int rows)
        {
            var trace = Open(Header + Rows(rows));
            var before = GC.GetAllocatedBytesForCurrentThread();
            Assert.Equal(rows, trace.Count());
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.InRange(Allocated(4 * Long), 0, Allocated(Long) + Long);
    }

    [Fact]
    public void Times_that_step_back_a_little_are_sorted_and_ties_keep_their_order()
    {
        var random = new Random(1);
        var rows = Enumerable.Range(0, 2 * Long).Select(index => (Ms: 1000 + (index / 4) - random.Next(50), Offset: index)).ToArray();
        var firstMs = rows.Min(row => row.Ms);
        AssertGives(
            Header + string.Concat(rows.Select(row => $"{row.Ms}000,r,{row.Offset},1,a\n")),
            [.. rows.OrderBy(row => row.Ms).Select(row => Read(row.Ms - firstMs, row.Offset, 1))]);
    }

    [Fact]
    public void A_step_back_past_either_limit_is_refused()
    {
        AssertGives(Header + "5000000,r,0,1,a\n0,w,0,1,a", Write(0, 0, 1), Read(5000, 0, 1));
        AssertRefused(Header + "5000001,r,0,1,a\n0,w,0,1,a", 3, "steps back from that of line 2");
        AssertRefused(Header + Rows(Long) + "0,w,0,1,a", Long + 2, "steps back");
    }

    [Fact]
    public void Input_past_a_limit_is_refused()
    {
        AssertGives(Header + "0,r,0,1073741824,a", Read(0, 0, 1L << 30));
        AssertRefused(Header + "0,r,0,1073741825,a", 2, "1 GiB");
        AssertRefused(Header + $"0,r,{(1L << 60) + 1},1,a", 2, "1 EiB");
        AssertRefused(Header + "0,r,0,1,a\n31622400000001,r,0,1,a", 3, "366 days");
        AssertRefused(Header + "0,r,0,1," + new string('a', TraceLimits.LongestLineChars), 2, "longer than");
        AssertRefused(Header + string.Concat(Enumerable.Range(0, 10_001).Select(disk => $"0,r,0,1,{disk}\n")), 10_002, "10,000 disks");
        AssertRefused(string.Concat(Enumerable.Repeat("title\n", 101)) + Header + Rows(1), 1, "no known format");
    }

    [Fact]
    public void Disks_are_laid_end_to_end_and_the_user_is_told()
    {
        var trace = Open(Header + $"0,r,0,512,a\n0,r,0,512,b\n0,r,0,512,c\n0,r,{2 * MiB},512,a");
        Assert.Equal([0, 3 * MiB, 4 * MiB, 2 * MiB], trace.Select(request => request.OffsetBytes));
        Assert.Contains("end to end", Assert.Single(trace.Notes));
    }

    [Fact]
    public void A_disk_is_kept_clear_of_what_another_reaches_only_much_later()
    {
        var trace = Open(Header + "0,r,0,512,a\n0,r,0,512,b\n" + Rows(Long) + $"{Long},r,{9 * MiB},512,a");
        Assert.Equal(Read(0, 10 * MiB, 512), trace.ElementAt(1));
    }

    [Fact]
    public async Task A_pipe_is_read_once_and_says_so()
    {
        Tool.Run("mkfifo", Path);
        var writer = Task.Run(() => File.WriteAllText(Path, Header + Rows(Long)));
        var trace = TraceFile.Read(Path);

        Assert.False(trace.CanReadAgain);
        Assert.Equal(Long, trace.Count());
        Assert.Contains("Save it as a file", Assert.Throws<MotleyException>(() => trace.Count()).Message);
        await writer;
    }

    [Fact]
    public async Task A_long_pipe_of_several_disks_is_refused_rather_than_aliased()
    {
        Tool.Run("mkfifo", Path);
        var writer = Task.Run(() => File.WriteAllText(Path, Header + "0,r,0,512,a\n0,r,0,512,b\n" + Rows(Long)));
        Assert.Contains("keep them apart", Assert.Throws<MotleyException>(() => TraceFile.Read(Path).Count()).Message);
        await writer;
    }

    private static string Rows(int count) => string.Concat(Enumerable.Range(0, count).Select(index => $"{index},r,0,512,a\n"));
}
