namespace Motley.Nbd.Tests.Serving;

public sealed class ReadsTests : IAsyncDisposable
{
    private readonly MemoryExport _export = new MemoryExport("photos", 33 * MiB).FillWithNoise();
    private readonly TestServer _server;

    public ReadsTests() => _server = new TestServer(_export);

    /// <summary>Each kind of reply, in one piece, in several that fit in memory together, and in more than fit.</summary>
    public static MatrixTheoryData<string, int> Reads => new(["simple", "structured", "df"], [MiB, 5 * MiB, 32 * MiB]);

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    [Theory]
    [MemberData(nameof(Reads))]
    public void A_read_returns_its_bytes_among_other_requests(string kind, int lengthBytes)
    {
        _export.Before = async _ => await Task.Yield();
        var client = _server.Open(structured: kind != "simple");
        client.Request(CmdRead, 1, 100);
        var large = client.Request(CmdRead, 777, (uint)lengthBytes, Flags(kind));
        client.Request(CmdRead, 2, 100);

        foreach (var answer in new[] { client.NextAnswer(), client.NextAnswer(), client.NextAnswer() })
        {
            Assert.Equal(0u, answer.Error);
            AssertSameBytes(_export.Bytes.AsSpan((int)answer.OffsetBytes, answer.Data.Length), answer.Data);
            Assert.Equal(answer.Cookie == large && kind == "structured" && lengthBytes > MiB, answer.DataParts.Count > 1);
        }
    }

    [Theory]
    [MemberData(nameof(Reads))]
    public void A_bad_block_near_the_end_is_an_error_and_not_a_disconnect(string kind, int lengthBytes)
    {
        var badByte = lengthBytes - 1;
        _export.Fail(MotleyError.Unavailable, call => call.OffsetBytes + call.LengthBytes > badByte);
        var client = _server.Open(structured: kind != "simple");

        Assert.Equal(EIo, client.Call(CmdRead, 0, (uint)lengthBytes, Flags(kind)).Error);
        AssertSameBytes(_export.Bytes.AsSpan(0, 100), client.Read(0, 100));
    }

    [Fact]
    public void A_simple_read_that_fits_is_read_only_once()
    {
        _server.Open(structured: false).Read(0, 8 * MiB);
        Assert.Equal(8 * MiB, _export.Calls.Sum(call => call.LengthBytes));
    }

    [Fact]
    public void An_unfragmented_read_is_padded_with_zeros_and_not_with_old_payloads()
    {
        _export.Fail(MotleyError.Unavailable, call => call.OffsetBytes == 20 * MiB);
        var answer = _server.Open().Call(CmdRead, 0, 32 * MiB, FlagDf);

        Assert.Equal(EIo, answer.Error);
        AssertSameBytes(new byte[12 * MiB], answer.Data.AsSpan(20 * MiB));
    }

    [Fact]
    public void A_simple_read_that_fails_after_promising_success_hangs_up()
    {
        var tries = 0;
        _export.Fail(MotleyError.Unavailable, call => call.OffsetBytes == 31 * MiB && ++tries == 2);
        var client = _server.Open(structured: false);

        Assert.Throws<EndOfStreamException>(() => client.Call(CmdRead, 0, 32 * MiB));
    }

    private static ushort Flags(string kind) => kind == "df" ? FlagDf : default;
}
