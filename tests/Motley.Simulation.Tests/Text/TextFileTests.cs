using System.IO.Compression;
using System.Text;
using Motley.Simulation.Text;
using Motley.Testing;

namespace Motley.Simulation.Tests.Text;

public sealed class TextFileTests : IDisposable
{
    private const int Plenty = 1 << 24;
    private const string Sample = "name = \"Café – 5 €\"\nrpm = 7200\n";

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16LE")]
    [InlineData("utf-16BE")]
    [InlineData("utf-32LE")]
    [InlineData("utf-32BE")]
    public void Unicode_is_read_with_or_without_a_mark_and_packed_or_not(string name)
    {
        foreach (var text in new[] { Sample, "a\n", "磁盘 = 1\nrpm = 7200\n" })
        {
            foreach (var bytes in new[] { text, '\uFEFF' + text }.Select(Encoding.GetEncoding(name).GetBytes))
            {
                Assert.Equal(text, Read(bytes));
                Assert.Equal(text, Read(Gzip(bytes)));
            }
        }
    }

    [Fact]
    public void Windows_1252_is_read_however_late_it_shows()
    {
        var text = new string('\n', 200_000) + Sample + "é";
        Assert.Equal(text + '\n', Read(CodePagesEncodingProvider.Instance.GetEncoding(1252).GetBytes(text)));
    }

    [Theory]
    [InlineData("\n")]
    [InlineData("\r\n")]
    [InlineData("\r")]
    public void Lines_are_those_that_were_written_whatever_their_length(string end)
    {
        var random = new Random(1);
        string[] lines = [.. Enumerable.Range(0, 100).Select(_ => new string('é', random.Next(1 << random.Next(18)))), "last"];
        Assert.Equal(string.Join('\n', lines) + '\n', Read(Encoding.UTF8.GetBytes(string.Join(end, lines))));
    }

    [Fact]
    public void A_line_end_split_between_two_reads_is_one_line_end()
    {
        var text = "x" + string.Concat(Enumerable.Repeat("\r\n", 100_000));
        Assert.Equal(text.Replace("\r", ""), Read(Encoding.UTF8.GetBytes(text)));
    }

    [Fact]
    public void Joined_files_lose_their_marks_and_keep_every_gzip_member() =>
        Assert.Equal("one\ntwo\n", Read([.. Gzip("\uFEFFone\n"u8), .. Gzip("\uFEFFtwo\n"u8)]));

    [Fact]
    public void Gzip_that_is_cut_anywhere_is_refused()
    {
        var packed = Gzip(Encoding.UTF8.GetBytes(Sample));
        Assert.All(Enumerable.Range(2, packed.Length - 2), length => Assert.Contains("cut short", Refusal(packed[..length])));
    }

    [Fact]
    public void Gzip_that_is_damaged_is_refused()
    {
        var packed = Gzip(Encoding.UTF8.GetBytes(Sample));
        Assert.Contains("followed by something else", Refusal([.. packed, .. packed[1..]]));
        packed[^6] ^= 1;
        Assert.Contains("damaged", Refusal(packed));
    }

    [Theory]
    [InlineData("425A6839314159265359", "bunzip2")]
    [InlineData("FD377A585A000004", "unxz")]
    [InlineData("28B52FFD2400", "unzstd")]
    [InlineData("504B03041400", "unzip")]
    [InlineData("0774616501000000", "blkparse")]
    [InlineData("610A620A630164", "line 3: this is binary data")]
    [InlineData("0000000000000000", "line 1: this is binary data")]
    public void What_is_not_text_is_named(string hex, string expected) => Assert.Contains(expected, Refusal(Convert.FromHexString(hex)));

    [Fact]
    public void The_size_limit_is_exact_and_counts_unpacked_bytes()
    {
        var bytes = Encoding.UTF8.GetBytes(new string('x', 1024));
        Assert.Equal(1025, TextFile.ReadAll(Save(bytes), 1024).Length);
        Assert.Contains("limit of 1023 bytes", Assert.Throws<MotleyException>(() => TextFile.ReadAll(Save(bytes), 1023)).Message);
        Assert.Contains("limit of 1023 bytes", Assert.Throws<MotleyException>(() => TextFile.ReadAll(Save(Gzip(bytes)), 1023)).Message);
    }

    [Fact]
    public void A_line_past_the_limit_is_refused_by_number()
    {
        using var lines = TextFile.ReadLines(Save("12345\n123456\n"u8.ToArray()), longestLineChars: 5);
        Assert.True(lines.MoveNext());
        Assert.Contains("line 2: the line is longer", Assert.Throws<MotleyException>(() => lines.MoveNext()).Message);
    }

    [Fact]
    public void A_path_that_is_no_file_is_explained()
    {
        Assert.Equal(MotleyError.NotFound, Assert.Throws<MotleyException>(() => TextFile.ReadAll(_folder["a/b"], Plenty)).Error);
        Assert.Contains("directory", Assert.Throws<MotleyException>(() => TextFile.ReadAll(_folder.Path, Plenty)).Message);
        Assert.Contains("not a file's name", Assert.Throws<MotleyException>(() => TextFile.ReadAll("", Plenty)).Message);
    }

    [Fact]
    public async Task A_pipe_is_read_though_it_comes_a_byte_at_a_time()
    {
        Tool.Run("mkfifo", _folder["pipe"]);
        byte[] bytes = [.. Gzip(Encoding.Unicode.GetBytes(Sample)), .. Gzip(Encoding.Unicode.GetBytes(Sample))];
        var writer = Task.Run(() =>
        {
            using var pipe = new FileStream(_folder["pipe"], FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
            Array.ForEach(bytes, pipe.WriteByte);
        });

        Assert.Equal(Sample + Sample, TextFile.ReadAll(_folder["pipe"], Plenty));
        await writer;
    }

    [Fact]
    public void A_quote_is_short_and_printable()
    {
        Assert.Equal("'a b?[1m?'", Complaint.Quote("a\tb\u001B[1m\u202E"));
        Assert.Equal($"'{new string('x', 60)}...'", Complaint.Quote(new string('x', 5000)));
    }

    internal static byte[] Gzip(ReadOnlySpan<byte> bytes)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write(bytes);
        }

        return packed.ToArray();
    }

    private string Save(byte[] bytes)
    {
        File.WriteAllBytes(_folder["file"], bytes);
        return _folder["file"];
    }

    private string Read(byte[] bytes) => TextFile.ReadAll(Save(bytes), Plenty);

    private string Refusal(byte[] bytes)
    {
        var message = Assert.Throws<MotleyException>(() => Read(bytes)).Message;
        Assert.StartsWith(_folder["file"], message);
        return message;
    }
}
