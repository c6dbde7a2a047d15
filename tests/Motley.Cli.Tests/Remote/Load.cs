using Motley.Nbd;

namespace Motley.Cli.Tests.Remote;

/// <summary>Overwrites a served volume without a pause, and remembers which version of each piece has been flushed.</summary>
internal sealed class Load
{
    public const int SizeBytes = Pieces * PieceBytes;

    private const int Pieces = 512;
    private const int PieceBytes = 16 * KiB;
    private const int BlockBytes = 4 * KiB;

    private readonly int[] _written = new int[Pieces];
    private readonly Task _running;
    private int[] _flushed = new int[Pieces];
    private int _flushes;

    public Load(string socket) => _running = Task.Run(() => RunAsync(socket));

    /// <summary>Fails if any request has failed, or any read was wrong.</summary>
    public void AwaitFlushes(int count)
    {
        var goal = Volatile.Read(ref _flushes) + count;
        Eventually.Holds(() => Volatile.Read(ref _flushes) >= goal || _running.IsCompleted, "the load to go on");
        Assert.Null(_running.Exception);
    }

    /// <summary>For after the server has been killed: each block must hold what was last flushed, or something written later.</summary>
    public async Task AssertNothingFlushedIsLostAsync(Func<Task<byte[]>> readVolume)
    {
        await Assert.ThrowsAsync<MotleyException>(() => _running);
        var found = await readVolume();
        Assert.All(Enumerable.Range(0, SizeBytes / BlockBytes), block =>
        {
            var (piece, start) = Math.DivRem(block * BlockBytes, PieceBytes);
            Assert.Contains(
                Enumerable.Range(_flushed[piece], _written[piece] - _flushed[piece] + 1),
                version => Contents(piece, version).AsSpan(start, BlockBytes).SequenceEqual(found.AsSpan(block * BlockBytes, BlockBytes)));
        });
    }

    private static byte[] Contents(int piece, int version) =>
        version == 0 ? new byte[PieceBytes] : Noise(PieceBytes, seed: (version * Pieces) + piece);

    private async Task RunAsync(string socket)
    {
        await using var client = await NbdClient.ConnectAsync(socket, "v");
        for (var (random, found) = (new Random(1), new byte[PieceBytes]); ; Interlocked.Increment(ref _flushes))
        {
            var pieces = Enumerable.Range(0, 8).Select(_ => random.Next(Pieces)).Distinct();
            await Task.WhenAll(pieces.Select(piece => client.WriteAsync(piece * PieceBytes, Contents(piece, ++_written[piece])).AsTask()));
            await client.FlushAsync();
            _flushed = [.. _written];

            var sample = random.Next(Pieces);
            await client.ReadAsync(sample * PieceBytes, found);
            AssertSameBytes(Contents(sample, _written[sample]), found);
            await Task.Delay(10);
        }
    }
}
