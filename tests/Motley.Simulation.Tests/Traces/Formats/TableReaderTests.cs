namespace Motley.Simulation.Tests.Traces.Formats;

public sealed class TableReaderTests : TraceTests
{
    private const string Header = "time_s,op,offset,size\n";

    [Theory]
    [InlineData("Time (s),Operation,Offset [bytes],Size (KiB)\n1,READ,1024,4\n1.0015,Write,0,0.5")]
    [InlineData("sectors,rw,lba,timeMs\n8,r,2,7\n1,w,0,8.5")]
    [InlineData("Arrival time in µs\tI/O type\toffset_sectors\tlength\tpid\n0\tR\t2\t4096\t1\n1500\tW\t0\t512\t")]
    [InlineData("time_ns|op|address|nbytes\n1700000000000000001|r|0x400|4096\n1700000000001500001|w|0x0|512")]
    [InlineData("time_s  op  offset  size\n  -1e-3  r  1024.0  4.096e3\n  5e-4  w  0  512")]
    [InlineData("Report;;;\n;;;\ntime_ms;op;offset;size_kb\n1,250;r;1024;4\n2,75;w;0;0,5\n;;;")]
    [InlineData("sep=;\ntime_ms;op;offset;size;note, or two\n0;r;1024;4096\n1,5;w;0;512")]
    [InlineData("\"time_ms\", \"op\", \"offset\", \"size\",\n\"0\", \" r \", \"1024\", \"4096\",\n\"1,5\", \"w\", \"0\", \"512\",")]
    [InlineData("note,time_ms,op,offset,size\n\"a \"\"b\"\", c\n\n# d\",0,r,1024,4096\n5\" disk,1.5,w,0,512")]
    [InlineData("# time_ms,op,offset,size\n0,r,1024,4096\n1.5,w,0,512")]
    [InlineData("# size,op,offset\ntime_ms,op,offset,size\n0,r,1024,4096\n1.5,w,0,512")]
    [InlineData(",time_ms,op,offset,size,line,id,response_time\n0,0,r,1024,4096,1,1,9\n1,1.5,w,0,512,2,2,9")]
    [InlineData("timestamp,op,offset,size\n2026-01-31T23:59:59.9995Z,r,1024,4096\n2026-02-01 05:30:00.001+05:30,w,0,512")]
    [InlineData("time,op,offset,size\n09:59:59.9995,r,1024,4096\n10:00:00.001,w,0,512")]
    [InlineData("time,op,offset,size\n23:59:59.9995,r,1024,4096\n00:00:00.001,w,0,512")]
    [InlineData("time,op,offset,size\n00:00:00.001,w,0,512\n23:59:59.9995,r,1024,4096")]
    [InlineData("time_ms;op;offset;size\n1.2500;r;1024;4096\n2.750;w;0;512")]
    [InlineData("Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n1,h,0,Read,1024,4096,9\n15001,h,0,Write,0,512,9")]
    [InlineData("ASU,LBA,Size,Opcode,Timestamp\n0,2,4096,r,0.0\n0,0,512,w,0.0015,more")]
    [InlineData("0.0,2.0,4096.0,r,0.0\n#0,9,512,r,0.001\n// a remark\n0.0,0.0,512.0,w,0.0015")]
    [InlineData("# The op and offset and size of each one\n1,,0,Read,1024,4096,9\n15001,,0,Write,0,512,9")]
    [InlineData("0;2;4096;r;1,000\n0;0;512;w;1,0015")]
    [InlineData("0, 2, 4096, R, 0.0, Alpha/NT\n0, 0, 512, W, 0.0015, 0x123, 5.99")]
    public void Tables_are_read_as_people_save_them(string text)
    {
        AssertGives(text, Read(0, 1024, 4096), Write(1.5, 0, 512));
        Assert.All(Open(text).Notes, note => Assert.Contains("read as bytes", note));
    }

    [Fact]
    public void Msr_times_keep_their_last_tick() => AssertGives(
        "128166385295514663,hm,0,Write,0,512,1\n128166385295514664,hm,0,Read,0,512,1\n128166385295514665,web,0,Read,0,512,1",
        Write(0, 0, 512),
        Read(0.0001, 0, 512),
        Read(0.0002, MiB, 512));

    [Fact]
    public void An_spc_request_of_no_bytes_is_one_sector() => AssertGives("0,2,0,r,0.0", Read(0, 1024, 512));

    [Fact]
    public void A_flush_needs_no_range() =>
        AssertGives(Header + "0,flush\n1,sync,,\n2,F,9,9\n3,discard,512,512", Flush(0), Flush(1000), Flush(2000), Trim(3000, 512, 512));

    [Fact]
    public void A_table_may_have_no_times()
    {
        var trace = Open("op,offset,size\nw,512,512\nr,0,512");
        Assert.False(trace.HasTimes);
        Assert.Empty(trace.Notes);
        Assert.Equal([Write(0, 512, 512), Read(0, 0, 512)], trace.ToArray());
    }

    [Fact]
    public void A_column_that_may_be_the_time_is_not_dropped_in_silence() =>
        Assert.Contains("'when'", Assert.Single(Open("when,op,offset,size,line,wait_time\n0,r,0,512,1,1").Notes));

    [Fact]
    public void Units_that_had_to_be_assumed_are_reported()
    {
        var trace = Open("time,op,lba,size\n0,r,0,512\n1.5,r,1,512");
        Assert.Equal(Read(1500, 512, 512), trace.Last());
        Assert.Collection(trace.Notes, note => Assert.Contains("as seconds", note), note => Assert.Contains("as bytes", note));
    }

    [Theory]
    [InlineData("time_s,op,ofset,size", "'ofset' is not known. Did you mean 'offset'?")]
    [InlineData("tiem,op,offset,size", "'tiem' is not known. Did you mean 'time'?")]
    [InlineData("timestmap_ms,op,offset,size", "Did you mean 'timestamp_ms'?")]
    [InlineData("devcie,op,offset,size", "Did you mean 'device'?")]
    [InlineData("time (fortnights),op,offset,size", "has no known unit")]
    [InlineData("time_s,op,offset_furlongs,size", "has no known unit")]
    [InlineData("time_min,op,offset,size", "Convert its values")]
    [InlineData("arrival (hours),op,offset,size", "Convert its values")]
    [InlineData("time_s,op,offset_tb,size", "Convert its values")]
    [InlineData("time_s,op,offset,colour", "no column gives the size")]
    [InlineData("lba,op,offset,size", "both 'lba' and 'offset'")]
    [InlineData("Einheit,Stelle,Menge,Art,Zeit", "no column gives the operation")]
    public void A_wrong_header_is_explained(string header, string cause)
    {
        AssertRefused($"A title\n{header}\n0,8,512,r,0.5", 2, cause);
        AssertRefused(header, 1, cause);
    }

    [Theory]
    [InlineData("1,1,0,512", "operation '1' is not known")]
    [InlineData("Total,,,1024", "has no operation")]
    [InlineData("1,r,0", "size is missing")]
    [InlineData(",r,0,512", "time is missing")]
    [InlineData("1,r,0,4,096", "has 5 fields")]
    [InlineData("1,r,0,\"4,096\"", "fraction or thousands")]
    [InlineData("1,r,512.000,512", "fraction or thousands")]
    [InlineData("1,r,1 048 576,512", "between its thousands")]
    [InlineData("\"1,5\",r,0,512", "one decimal mark")]
    [InlineData("1,r,1.23457E+11,512", "lost its last digits")]
    [InlineData("1,r,-512,512", "negative")]
    [InlineData("1,r,0.5,512", "not a whole number")]
    [InlineData("1,r,0,0", "from 1 byte")]
    [InlineData("NaN,r,0,512", "'NaN' is not a number")]
    [InlineData("#N/A,r,0,512", "'#N/A' is not a number")]
    [InlineData("########,r,0,512", "is not a number")]
    [InlineData("1e25,r,0,512", "too large")]
    [InlineData("01/02/2026 10:00:00,r,0,512", "not understood")]
    [InlineData("1,r,0,\"512\n2,r,0,512", "not closed")]
    public void A_wrong_row_is_explained(string row, string cause) => AssertRefused($"{Header}0.5,r,0,512\n{row}", 3, cause);

    [Theory]
    [InlineData("time,op,offset,size\n1700000000000,r,0,512", 2, "too large for seconds")]
    [InlineData("op,lba,size\nr,0,8", 2, "bytes or sectors")]
    [InlineData("time_ms\top\toffset\tsize\n1,250\tr\t0\t512", 2, "fraction or thousands")]
    [InlineData("time_ms;op;offset;size\n0;r;0;512\n1.250;r;0;512", 3, "fraction or thousands")]
    [InlineData("op;offset;size_kb\nr;0;1.500", 2, "fraction or thousands")]
    [InlineData("time,op,offset,size\n10:01:00,r,0,512\n10:00:00,r,0,512", 3, "steps back")]
    [InlineData("0,8,512,r,0,551706", 1, "decimal comma")]
    [InlineData("0,8,512,r,0.5\nx,8,512,r,0.6", 2, "unit 'x' is not a number")]
    [InlineData("0.5,hm,0,Write,0,512,1", 1, "whole ticks")]
    [InlineData("#DIV/0!,hm,0,Write,0,512,1", 1, "'#DIV/0!' is not a number")]
    [InlineData("1.28166E+17,hm,0,Write,0,512,1", 1, "lost its last digits")]
    public void What_could_mean_two_things_is_refused(string text, int line, string cause) => AssertRefused(text, line, cause);

    [Theory]
    [InlineData("0,8,512,x,0.5", "no known format")]
    [InlineData("0,8,5l2,r,0.5", "size '5l2' is not a number")]
    [InlineData("512,r,0.5", "no known format")]
    [InlineData("0,8,512", "no known format")]
    public void A_damaged_first_request_is_not_taken_for_a_title(string row, string cause) =>
        AssertRefused($"{row}\n0,8,512,r,0.6", 1, cause);
}
