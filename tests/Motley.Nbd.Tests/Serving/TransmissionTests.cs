using System.Runtime.InteropServices;
using CsCheck;
using Microsoft.Extensions.Logging;

namespace Motley.Nbd.Tests.Serving;

public sealed class TransmissionTests : IAsyncDisposable
{
    private const int SizeBytes = 40 * MiB;

    private readonly MemoryExport _export = new("photos", SizeBytes);
    private readonly TestServer _server;

    public TransmissionTests() => _server = new TestServer(_export);

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    [Theory]
    [InlineData(false, false, 1)]
    [InlineData(false, true, 1)]
    [InlineData(true, false, 1)]
    [InlineData(true, true, 1)]
    [InlineData(true, false, 4096)]
    [InlineData(false, true, 4096)]
    public void Bursts_of_writes_and_reads_keep_every_byte(bool structured, bool completesLater, int grainBytes)
    {
        const int laneBytes = 4 * MiB;
        _export.Before = completesLater ? async _ => await Task.Yield() : _export.Before;
        var client = _server.Open(structured);
        var noise = Noise(2 * laneBytes);
        var lengths = Gen.Frequency((4, Gen.Int[1, 9000]), (2, Gen.Int[1, 200 * KiB]), (1, Gen.Int[MiB - 2, 3 * MiB]));

        Gen.Select(Gen.Int[0, MiB].Select(RoundUp), lengths.Select(RoundUp), Gen.Int[0, laneBytes]).Array[1, 10].Sample(
            burst =>
            {
                var writes = burst.Select((w, lane) => (At: (lane * laneBytes) + w.Item1, Data: noise[w.Item3..(w.Item3 + w.Item2)]));
                var sent = writes.Select(w => client.RequestWrite(w.At, w.Data)).ToList();
                Assert.All(sent, _ => Assert.Equal(0u, client.NextAnswer().Error));

                var reads = writes.ToDictionary(w => client.Request(CmdRead, w.At, (uint)w.Data.Length));
                foreach (var answer in reads.Select(_ => client.NextAnswer()))
                {
                    var (at, data) = reads[answer.Cookie];
                    AssertSameBytes(data, answer.Data);
                    AssertSameBytes(data, _export.Bytes.AsSpan(at, data.Length));
                }
            },
            seed: "0000000000001", iter: 40, threads: 1);

        int RoundUp(int bytes) => (bytes + grainBytes - 1) / grainBytes * grainBytes;
    }

    [Theory]
    [InlineData(0)]
    [InlineData(4096 - 28)]
    [InlineData(100_000)]
    [InlineData(MiB - 1)]
    public void A_write_of_whole_blocks_that_stops_short_changes_nothing_and_spoils_no_later_one(int sentBytes)
    {
        var (quitter, data) = (_server.Open(), Noise(MiB));
        quitter.Request(CmdWrite, 0, MiB);
        quitter.Send(data.AsSpan(0, sentBytes));
        quitter.StopSending();
        Eventually.True(() => _server.Server.ClientCount("photos") == 0);
        Assert.Empty(_export.Calls);

        Assert.Equal(0u, _server.Open().Write(0, data).Error);
        AssertSameBytes(data, _export.Bytes.AsSpan(0, MiB));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Replies_that_overfill_the_socket_arrive_whole_wherever_a_send_stops(bool structured)
    {
        _export.FillWithNoise();
        var client = _server.Open(structured);
        var reads = Enumerable.Range(1, NbdLimits.RequestsInFlight).Select(read => (At: 1000 * read, Length: 257 * read))
            .ToDictionary(read => client.Request(CmdRead, read.At, (uint)read.Length));

        foreach (var answer in reads.Select(_ => client.NextAnswer()))
        {
            AssertSameBytes(_export.Bytes.AsSpan(reads[answer.Cookie].At, reads[answer.Cookie].Length), answer.Data);
        }
    }

    [Fact]
    public void A_large_write_reaches_the_export_in_pieces_cut_at_its_mebibytes()
    {
        var data = Noise(32 * MiB);
        Assert.Equal(0u, _server.Open().Write(100, data).Error);

        AssertSameBytes(data, _export.Bytes.AsSpan(100, data.Length));
        Assert.Equal(
            [
                new("write", 100, MiB - 100),
                .. Enumerable.Range(1, 31).Select(i => new Call("write", i * MiB, MiB)),
                new("write", 32 * MiB, 100),
            ],
            _export.Calls);
    }

    [Fact]
    public void Buffers_are_aligned_and_never_move()
    {
        var client = _server.Open();
        var release = _export.Hold(_ => true);
        client.Request(CmdRead, 1, 5);
        client.RequestWrite(4097, Noise(5000));
        client.Request(CmdRead, 3, 2 * MiB);
        Eventually.True(() => _export.Buffers.Count == 5);

        var addresses = _export.Buffers.Select(AddressOf).ToList();
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        release.SetResult();

        Assert.Equal(addresses, _export.Buffers.Select(AddressOf));
        Assert.Distinct(addresses);
        Assert.All(addresses, address => Assert.Equal(0, address % 4096));

        static nint AddressOf(ReadOnlyMemory<byte> buffer) =>
            MemoryMarshal.TryGetArray(buffer, out var array) ? Marshal.UnsafeAddrOfPinnedArrayElement(array.Array, array.Offset) : 1;
    }

    [Theory]
    [InlineData(CmdFlush, 0, "flush")]
    [InlineData(CmdFlush, FlagFua, "flush")]
    [InlineData(CmdRead, FlagFua, "read")]
    [InlineData(CmdTrim, 0, "trim")]
    [InlineData(CmdTrim, FlagFua, "trim", "flush")]
    [InlineData(CmdWriteZeroes, 0, "trim")]
    [InlineData(CmdWriteZeroes, FlagFastZero, "trim")]
    [InlineData(CmdWriteZeroes, FlagNoHole, "zero")]
    [InlineData(CmdWriteZeroes, FlagNoHole | FlagFastZero | FlagFua, "zero", "flush")]
    public void Each_command_makes_the_right_calls(ushort command, ushort flags, params string[] kinds)
    {
        var (offsetBytes, lengthBytes) = command == CmdFlush ? (0, 0u) : (7, 5000u);
        Assert.Equal(0u, _server.Open().Call(command, offsetBytes, lengthBytes, flags).Error);
        Assert.Equal(kinds.Select(kind => kind == "flush" ? new Call(kind) : new Call(kind, 7, 5000)), _export.Calls);
    }

    [Fact]
    public void Zeroing_may_be_longer_than_any_payload()
    {
        Assert.Equal(0u, _server.Open().Call(CmdWriteZeroes, 0, SizeBytes).Error);
        Assert.Equal([new Call("trim", 0, SizeBytes)], _export.Calls);
    }

    [Fact]
    public void Fua_flushes_after_the_last_piece_and_replies_after_the_flush()
    {
        var client = _server.Open();
        var firstPiece = _export.Hold(call => call is ("write", 0, _));
        var write = client.RequestWrite(0, Noise(3 * MiB), FlagFua);
        client.Read(0, 1);
        Assert.DoesNotContain(new Call("flush"), _export.Calls);

        var flush = _export.Hold(call => call.Kind == "flush");
        firstPiece.SetResult();
        Eventually.True(() => _export.Calls.Contains(new Call("flush")));
        client.Read(0, 1);

        flush.SetResult();
        Assert.Equal(0u, client.AnswerTo(write).Error);
    }

    [Theory]
    [InlineData("flush", 0)]
    [InlineData("write", 0)]
    [InlineData("write", MiB)]
    public void A_write_fails_if_any_piece_or_its_flush_does(string kind, long offsetBytes)
    {
        _export.Fail(MotleyError.NoSpace, call => (call.Kind, call.OffsetBytes) == (kind, offsetBytes));
        var client = _server.Open();

        Assert.Equal(ENoSpc, client.Write(0, Noise(3 * MiB), FlagFua).Error);
        Assert.Equal(new byte[4], client.Read(4 * MiB, 4));
    }

    [Theory]
    [InlineData(CmdRead, SizeBytes - 1, 2, 0, EInval)]
    [InlineData(CmdRead, -1, 2, 0, EInval)]
    [InlineData(CmdRead, long.MaxValue, 2, 0, EInval)]
    [InlineData(CmdRead, 0, (32 * MiB) + 1, 0, EInval)]
    [InlineData(CmdRead, 0, uint.MaxValue, 0, EInval)]
    [InlineData(CmdRead, 0, 1, FlagNoHole, EInval)]
    [InlineData(CmdRead, 0, 0, 0, 0)]
    [InlineData(CmdWrite, SizeBytes - 1, 200_000, 0, ENoSpc)]
    [InlineData(CmdWrite, long.MinValue, 1, 0, ENoSpc)]
    [InlineData(CmdWrite, 0, 100, 1 << 15, EInval)]
    [InlineData(CmdWrite, 0, 0, 0, 0)]
    [InlineData(CmdTrim, SizeBytes, 1, 0, EInval)]
    [InlineData(CmdTrim, 0, 1, FlagNoHole, EInval)]
    [InlineData(CmdTrim, SizeBytes, 0, 0, 0)]
    [InlineData(CmdWriteZeroes, 1, SizeBytes, 0, ENoSpc)]
    [InlineData(CmdBlockStatus, 0, 0, 0, EInval)]
    [InlineData(CmdBlockStatus, 1, SizeBytes, 0, EInval)]
    [InlineData(CmdCache, 0, 1, 0, EInval)]
    [InlineData(999, 0, 0, 0, EInval)]
    public void A_bad_or_empty_request_is_answered_without_the_export(
        ushort command, long offsetBytes, uint lengthBytes, ushort flags, uint error)
    {
        foreach (var client in new[] { _server.Open(structured: true), _server.Open(structured: false) })
        {
            _export.Calls.Clear();
            var cookie = client.Request(command, offsetBytes, lengthBytes, flags);
            client.Send(Noise(command == CmdWrite ? (int)lengthBytes : 0));

            Assert.Equal(error, client.AnswerTo(cookie).Error);
            Assert.Empty(_export.Calls);
            Assert.Equal([0], client.Read(SizeBytes - 1, 1));
        }
    }

    [Fact]
    public void Features_of_structured_replies_are_invalid_without_them()
    {
        var client = _server.Open(structured: false);
        Assert.Equal(EInval, client.Call(CmdRead, 0, 1, FlagDf).Error);
        Assert.Equal(EInval, client.Call(CmdBlockStatus, 0, 1).Error);
    }

    [Theory]
    [InlineData(MotleyError.NoSpace, ENoSpc)]
    [InlineData(MotleyError.InvalidArgument, EInval)]
    [InlineData(MotleyError.Closed, EShutdown)]
    [InlineData(MotleyError.Unavailable, EIo)]
    [InlineData(MotleyError.Busy, EIo)]
    public void An_expected_failure_becomes_its_error_and_one_warning(MotleyError failure, uint error)
    {
        _export.Fail(failure, _ => true);
        AssertEveryCommandFails(error);
        Assert.Single(_server.Log, entry => entry.Level >= LogLevel.Warning);
    }

    [Fact]
    public void An_unexpected_exception_is_logged_and_becomes_an_io_error()
    {
        _export.Before = _ => throw new InvalidCastException();
        AssertEveryCommandFails(EIo);
        Assert.Equal(6, _server.Log.Count(entry => entry is (LogLevel.Error, _, InvalidCastException)));
    }

    [Fact]
    public void Block_status_merges_and_clips_ranges()
    {
        var client = _server.Open();
        client.Write(8 * KiB, Noise(12 * KiB));

        Assert.Equal([((8 * KiB) - 5, 3), (12 * KiB, 0), (1005, 3)], client.Call(CmdBlockStatus, 5, (20 * KiB) + 1000).Ranges);
        Assert.Equal([(12 * KiB, 0)], client.Call(CmdBlockStatus, 8 * KiB, MiB, FlagReqOne).Ranges);
        Assert.Equal([(10, 0)], client.Call(CmdBlockStatus, 8 * KiB, 10, FlagReqOne).Ranges);
    }

    [Fact]
    public void Block_status_copes_with_huge_and_countless_ranges()
    {
        _export.SizeBytes = 1L << 50;
        var client = _server.Open();

        _export.ForcedAllocation = [new(1L << 40, 1L << 45, HoldsData: false)];
        Assert.Equal([(uint.MaxValue, 3)], client.Call(CmdBlockStatus, 1L << 40, uint.MaxValue).Ranges);

        _export.ForcedAllocation = [.. Enumerable.Range(0, 5000).Select(i => new VolumeRange(i * 512, 512, i % 2 == 0))];
        Assert.Equal(Enumerable.Range(0, 2048).Select(i => (512u, i % 2 == 0 ? 0u : 3u)), client.Call(CmdBlockStatus, 0, 8 * MiB).Ranges);
    }

    [Fact]
    public void Block_status_fails_rather_than_pass_on_a_misplaced_hole()
    {
        var client = _server.Open();
        _export.ForcedAllocation = [new(0, 512, HoldsData: true), new(4096, 512, HoldsData: false)];
        Assert.Equal(EIo, client.Call(CmdBlockStatus, 0, MiB).Error);

        _export.ForcedAllocation = [];
        Assert.Equal(EIo, client.Call(CmdBlockStatus, 0, MiB).Error);
    }

    [Fact]
    public void A_slow_request_is_overtaken()
    {
        var client = _server.Open(structured: false);
        var release = _export.Hold(call => call.OffsetBytes == 0);
        var slow = client.Request(CmdRead, 0, 512);
        client.Read(MiB, MiB);

        release.SetResult();
        Assert.Equal(0u, client.AnswerTo(slow).Error);
    }

    [Fact]
    public void Disconnect_waits_for_the_requests_before_it()
    {
        var client = _server.Open();
        var release = _export.Hold(_ => true);
        var write = client.RequestWrite(0, [42]);
        client.Request(CmdDisc);
        Eventually.True(() => !_export.Calls.IsEmpty);
        Assert.Equal(1, _server.Server.ClientCount("photos"));

        release.SetResult();
        Assert.Equal(0u, client.AnswerTo(write).Error);
        client.AssertClosed();
        Assert.Equal((42, 0), (_export.Bytes[0], _server.Server.ClientCount("photos")));
    }

    [Fact]
    public void A_connection_keeps_the_size_that_it_was_told()
    {
        _export.SizeBytes = MiB;
        var before = _server.Open();
        _export.SizeBytes = 2 * MiB;

        Assert.Equal(EInval, before.Call(CmdRead, MiB, 1).Error);
        Assert.Equal(0u, _server.Open().Call(CmdRead, MiB, 1).Error);
    }

    private void AssertEveryCommandFails(uint error)
    {
        var client = _server.Open();
        Assert.Equal(error, client.Write(0, [1]).Error);
        Assert.Equal(error, client.Call(CmdFlush).Error);
        Assert.All([CmdRead, CmdTrim, CmdWriteZeroes, CmdBlockStatus], command => Assert.Equal(error, client.Call(command, 0, 1).Error));
    }
}
