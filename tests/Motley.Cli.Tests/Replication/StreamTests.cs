using System.Buffers.Binary;
using Motley.Replication;

namespace Motley.Cli.Tests.Replication;

public sealed class StreamTests : RigTest, IAsyncLifetime
{
    private const int BlockBytes = 4 * KiB;

    private Pool _source, _target;
    private Volume _volume;

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    public async ValueTask InitializeAsync()
    {
        _source = await Pool.CreateAsync("tank", Rig.Disks(3), Rig.Options);
        _target = await Pool.CreateAsync("backup", Rig.Disks(4, "b"), Rig.Options);
        _volume = await _source.CreateVolumeAsync("v", 4 * MiB, Scheme.Parity1, thin: true);
    }

    public async ValueTask DisposeAsync()
    {
        await _source.DisposeAsync();
        await _target.DisposeAsync();
        Dispose();
    }

    [Fact]
    public async Task Holes_and_zeros_take_no_bytes_and_the_snapshot_keeps_its_identity()
    {
        await _volume.WriteAsync(0, new byte[MiB]);
        await _volume.WriteAsync(2 * MiB, Noise(BlockBytes));
        var snapshot = await SnapshotAsync("a");
        var stream = await SendAsync(snapshot);

        var received = await _target.ReceiveAsync("v", new MemoryStream(stream), Scheme.Parse("mirror"), cancellation: Token);

        Assert.InRange(stream.Length, BlockBytes, BlockBytes + 256);
        Assert.Equal((snapshot.Name, snapshot.Id, snapshot.Time), (received.Name, received.Id, received.Time));
        Assert.Equal("mirror", $"{_target.GetVolume("v").Scheme}");
        await AssertArrivedAsync(snapshot);
    }

    [Fact]
    public async Task Scattered_changes_take_little_more_than_their_bytes()
    {
        var first = await ShareBaseAsync();
        var changedBytes = await ScatterAsync(seed: 1, count: 100);
        await _volume.TrimAsync(3 * MiB, MiB);
        var second = await SnapshotAsync("b");

        var stream = await SendAsync(second, first);
        await ReceiveAsync(stream);

        Assert.InRange(stream.Length, changedBytes, 1.05 * changedBytes);
        await AssertArrivedAsync(second);
    }

    [Theory]
    [InlineData(6 * MiB, 6 * MiB)]
    [InlineData(MiB + 512, MiB + 512)]
    [InlineData(MiB + 512, 4 * MiB)]
    [InlineData(MiB, (5 * MiB) + 1024)]
    public async Task The_base_may_have_another_size(long passingBytes, long finalBytes)
    {
        var first = await ShareBaseAsync();
        await _source.ResizeVolumeAsync("v", passingBytes, discardData: true);
        await _source.ResizeVolumeAsync("v", finalBytes);
        await _volume.WriteAsync(finalBytes - 512, Noise(512, seed: 9));
        var second = await SnapshotAsync("b");
        await ReceiveAsync(await SendAsync(second, first));
        await AssertArrivedAsync(second);

        await _source.ResizeVolumeAsync("v", 7 * MiB);
        var third = await SnapshotAsync("c");
        await ReceiveAsync(await SendAsync(third, second));

        await AssertArrivedAsync(third);
        var kept = await ReadAsync(_target.GetVolume("v").GetSnapshot("a"));
        AssertSameBytes(Noise(4 * MiB), kept);
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(2, false)]
    public async Task A_cut_damaged_reordered_or_spliced_stream_leaves_the_target_as_it_was(int seed, bool isIncremental)
    {
        var first = await ShareBaseAsync();
        await ScatterAsync(seed, count: 20);
        var second = await SnapshotAsync("b");
        await ScatterAsync(seed + 100, count: 20);
        var (since, name) = isIncremental ? (first, "v") : (null, "new");
        var (stream, other) = (await SendAsync(second, since), await SendAsync(await SnapshotAsync("c"), since));
        var random = new Random(seed);
        for (var round = 0; round < 60; round++)
        {
            var bad = Spoil(stream, other, round % 6, random);

            var failure = await Assert.ThrowsAsync<MotleyException>(() => ReceiveAsync(bad, name));

            Assert.Matches("^(The stream is (cut short|damaged|empty)|This is not a Motley stream)", failure.Message);
            Assert.Equal(["v"], _target.Volumes.Select(volume => volume.Name));
            await AssertArrivedAsync(first);
        }

        await ReceiveAsync(stream, name);
        await AssertArrivedAsync(second, name);
    }

    [Fact]
    public async Task Every_cut_and_every_changed_byte_is_noticed()
    {
        await _volume.WriteAsync(MiB, Noise(BlockBytes));
        var stream = await SendAsync(await SnapshotAsync("a"));
        await DecodeAsync(stream);
        foreach (var at in Enumerable.Range(0, stream.Length).Where(at => at < 200 || at > stream.Length - 100))
        {
            byte[] changed = [.. stream];
            changed[at] ^= 0x10;

            await Assert.ThrowsAsync<MotleyException>(() => DecodeAsync(stream[..at]));
            await Assert.ThrowsAsync<MotleyException>(() => DecodeAsync(changed));
        }
    }

    [Theory]
    [InlineData(3, 0, 4096, 0)]
    [InlineData(3, 8192, 0, 0)]
    [InlineData(3, 8192, -4096, 0)]
    [InlineData(3, 8192, long.MaxValue, 0)]
    [InlineData(3, 8704, 3584, 0)]
    [InlineData(3, 8192, 512, 0)]
    [InlineData(3, MiB, 4096, 0)]
    [InlineData(3, 8192, 4096, 4096)]
    [InlineData(2, 8192, 8192, 4096)]
    [InlineData(4, 8192, 0, 0)]
    [InlineData(1, 8192, 4096, 0)]
    [InlineData(5, 8192, 4096, 0)]
    public async Task A_record_that_makes_no_sense_is_refused_despite_its_checksum(int kind, long offset, long length, int payloadBytes)
    {
        var stream = await EncodeAsync(
            new StreamRecord(StreamRecordKind.Zeros, 0, 8192), new((StreamRecordKind)kind, offset, length, new byte[payloadBytes]));

        var failure = await Assert.ThrowsAsync<MotleyException>(() => ReceiveAsync(stream));

        Assert.StartsWith("The stream is damaged: the record at byte 125 ", failure.Message);
        Assert.Empty(_target.Volumes);
    }

    [Fact]
    public async Task The_bytes_are_those_of_version_1()
    {
        var stream = await EncodeAsync(
            new StreamRecord(StreamRecordKind.Data, 0, BlockBytes, Noise(BlockBytes)),
            new(StreamRecordKind.Zeros, BlockBytes, MiB - BlockBytes));

        // The last checksum depends on every byte before it. This one was worked out from stream.md, with libxxhash.
        Assert.Equal("28102D8A1D8ADB80", Convert.ToHexString(stream[^8..]));
    }

    [Fact]
    public async Task A_later_version_is_named_as_such()
    {
        var stream = await SendAsync(await SnapshotAsync("a"));
        stream[8] = 2;
        StreamFormat.Seal(stream.AsSpan(0, StreamFormat.PreambleBytes), previous: 0);

        var failure = await Assert.ThrowsAsync<MotleyException>(() => ReceiveAsync(stream));

        Assert.Equal(MotleyError.NewerFormat, failure.Error);
        Assert.Contains("version 2", failure.Message);
    }

    [Fact]
    public async Task A_wrong_base_or_a_changed_target_is_refused_and_force_overwrites_the_change()
    {
        var first = await ShareBaseAsync();
        await ScatterAsync(seed: 1, count: 5);
        var (second, third) = (await SnapshotAsync("b"), await SnapshotAsync("c"));
        var (skipping, next) = (await SendAsync(third, second), await SendAsync(second, first));

        await Assert.ThrowsAsync<MotleyException>(() => SendAsync(first, second));
        await Assert.ThrowsAsync<MotleyException>(() => SendAsync(first, first));
        await Assert.ThrowsAsync<MotleyException>(() => ReceiveAsync(skipping, force: true));
        await _target.GetVolume("v").WriteAsync(3 * MiB, Noise(BlockBytes, seed: 7));
        await Assert.ThrowsAsync<MotleyException>(() => ReceiveAsync(next));
        await ReceiveAsync(next, force: true);

        await AssertArrivedAsync(second);
    }

    [Fact]
    public async Task A_whole_stream_overwrites_a_stranger_only_by_force_and_its_holes_too()
    {
        await (await _target.CreateVolumeAsync("v", 6 * MiB)).WriteAsync(0, Noise(6 * MiB, seed: 5));
        await ScatterAsync(seed: 1, count: 5);
        var snapshot = await SnapshotAsync("a");
        var stream = await SendAsync(snapshot);

        await Assert.ThrowsAsync<MotleyException>(() => ReceiveAsync(stream));
        await ReceiveAsync(stream, force: true);

        await AssertArrivedAsync(snapshot);
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(2, true)]
    public async Task A_stream_that_is_cut_again_and_again_resumes_where_it_stopped(int seed, bool isIncremental)
    {
        var since = isIncremental ? await ShareBaseAsync() : null;
        await ScatterAsync(seed, count: 100);
        var (snapshot, random) = (await SnapshotAsync("b"), new Random(seed));
        long reached = 0;
        for (var cuts = 5; cuts > 0; cuts--)
        {
            var rest = await RestAsync();
            await Assert.ThrowsAsync<MotleyException>(() => ResumeAsync(rest[..random.Next(5 * KiB, 50 * KiB)]));
            await _target.DisposeAsync();
            _target = await Pool.OpenAsync("backup", Rig.Options);

            (var before, reached) = (reached, (await _target.GetReceiveProgressAsync("v")).OffsetBytes);
            Assert.True(reached > before);
            await (isIncremental ? AssertArrivedAsync(since) : Task.Run(() => Assert.Empty(_target.Volumes), Token));
        }

        await ResumeAsync(await RestAsync());
        await AssertArrivedAsync(snapshot);
        Assert.Null(await _target.GetReceiveProgressAsync("v"));

        async Task<byte[]> RestAsync()
        {
            using var stream = new MemoryStream();
            await StreamSender.SendAsync(snapshot, since, reached, stream, Token);
            return stream.ToArray();
        }

        Task ResumeAsync(byte[] bytes) =>
            new StreamReceiver(_target, "v") { IsResumable = true }.ReceiveAsync(new MemoryStream(bytes), Token);
    }

    private static byte[] Spoil(byte[] stream, byte[] other, int way, Random random)
    {
        var (records, at) = (Split(stream), random.Next(stream.Length));
        var index = random.Next(1, records.Count - 1);
        IEnumerable<byte[]> parts = way switch
        {
            0 => [stream[..at]],
            1 => [stream[..at], [(byte)(stream[at] ^ (1 << random.Next(8)))], stream[(at + 1)..]],
            2 => records[..(index + 1)],
            3 => [.. records[..index], .. records[(index + 1)..]],
            4 => [.. records[..index], records[index + 1], records[index], .. records[(index + 2)..]],
            _ => [.. records[..(index + 1)], .. Split(other).Skip(index + 1)],
        };
        return [.. parts.SelectMany(part => part)];
    }

    /// <summary>The preamble, and then each record.</summary>
    private static List<byte[]> Split(byte[] stream)
    {
        List<byte[]> parts = [stream[..20]];
        for (var at = 20; at < stream.Length; at += parts[^1].Length)
        {
            parts.Add(stream[at..(at + 32 + BinaryPrimitives.ReadInt32LittleEndian(stream.AsSpan(at + 4)))]);
        }

        return parts;
    }

    private static async Task<byte[]> EncodeAsync(params StreamRecord[] records)
    {
        using var stream = new MemoryStream();
        var encoder = new StreamEncoder(stream, Token);
        var header = new StreamHeader("a", new("00112233-4455-6677-8899-aabbccddeeff"), DateTimeOffset.UnixEpoch.AddDays(1), MiB, null, 0);
        foreach (var record in records.Prepend(header.Encode()).Append(new(StreamRecordKind.End, MiB, 0)))
        {
            await encoder.WriteAsync(record);
        }

        await encoder.FlushAsync();
        return stream.ToArray();
    }

    private static async Task DecodeAsync(byte[] stream)
    {
        var decoder = new StreamDecoder(new MemoryStream(stream), Token);
        await decoder.ReadHeaderAsync();
        while (await decoder.ReadChangeAsync() is not null)
        {
        }
    }

    private static async Task<byte[]> SendAsync(Snapshot snapshot, Snapshot since = null)
    {
        using var stream = new MemoryStream();
        await snapshot.SendAsync(stream, since, Token);
        return stream.ToArray();
    }

    private static async Task<byte[]> ReadAsync(Snapshot snapshot)
    {
        var bytes = new byte[snapshot.SizeBytes];
        await snapshot.ReadAsync(0, bytes);
        return bytes;
    }

    private Task<Snapshot> ReceiveAsync(byte[] stream, string name = "v", bool force = false) =>
        _target.ReceiveAsync(name, new MemoryStream(stream), force: force, cancellation: Token);

    private async Task<Snapshot> SnapshotAsync(string name) => (await _source.CreateSnapshotsAsync([("v", name)]))[0];

    private async Task<Snapshot> ShareBaseAsync()
    {
        await _volume.WriteAsync(0, Noise(4 * MiB));
        var snapshot = await SnapshotAsync("a");
        await ReceiveAsync(await SendAsync(snapshot));
        return snapshot;
    }

    /// <summary>Overwrites blocks of the first 3 MiB, and returns how many bytes that is.</summary>
    private async Task<int> ScatterAsync(int seed, int count)
    {
        var blocks = Enumerable.Range(0, 3 * MiB / BlockBytes).ToArray();
        new Random(seed).Shuffle(blocks);
        foreach (var block in blocks[..count])
        {
            await _volume.WriteAsync(block * BlockBytes, Noise(BlockBytes, (seed * 1000) + block));
        }

        return count * BlockBytes;
    }

    /// <summary>The target reads as the snapshot, which is its newest.</summary>
    private async Task AssertArrivedAsync(Snapshot snapshot, string name = "v")
    {
        var (volume, expected) = (_target.GetVolume(name), await ReadAsync(snapshot));
        var found = new byte[volume.SizeBytes];
        await volume.ReadAsync(0, found);
        AssertSameBytes(expected, found);
        Assert.Equal(snapshot.Id, volume.Snapshots[^1].Id);
        found = await ReadAsync(volume.Snapshots[^1]);
        AssertSameBytes(expected, found);
    }
}
