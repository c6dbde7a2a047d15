using System.Runtime.InteropServices;
using CsCheck;
using Motley.Devices.Linux;

namespace Motley.Tests.Devices;

/// <summary>A real kernel seldom interrupts a disk transfer or cuts it short, so a made-up one does both all the time.</summary>
public class TransferTests
{
    [Theory]
    [InlineData(true, 1)]
    [InlineData(true, 4096)]
    [InlineData(false, 1)]
    [InlineData(false, 4096)]
    public void Every_byte_is_moved_through_interruptions_and_short_transfers(bool isWrite, int alignmentBytes)
    {
        var shapes = Gen.OneOf(Gen.Int[0, 20].Array[0, 3000], Gen.Int[0, 700_000].Array[0, 5]);
        var seeded = new PCG(stream: 1, seed: 1);
        for (var round = 0; round < 30; round++)
        {
            var random = new Random(round);
            var lengths = shapes.Generate(seeded, null, out _);
            var buffers = lengths.Select(length => Scratch.RandomBytes(length, random.Next())).ToArray();
            var disk = Scratch.RandomBytes(100 + lengths.Sum(), round);
            byte[] expected = isWrite ? [.. buffers.SelectMany(bytes => bytes)] : disk[100..];
            var transfer = new VectoredIo(Fickle(disk, isWrite, random), isWrite, alignmentBytes);

            Assert.Equal(Errno.None, transfer.Run(100, [.. buffers.Select(bytes => bytes.AsMemory())]));

            Assert.Equal(expected.AsSpan(), disk.AsSpan(100));
            Assert.Equal(expected.AsSpan(), buffers.SelectMany(bytes => bytes).ToArray().AsSpan());
        }
    }

    [Theory]
    [InlineData(-5, (int)Errno.EIO)]
    [InlineData(0, (int)Errno.ENODATA)]
    public void An_error_or_the_end_of_the_disk_stops_the_transfer_at_once(int result, int expected)
    {
        var results = new Queue<nint>([10, result, 10]);
        var transfer = new VectoredIo((_, _) => results.Dequeue(), isWrite: true, alignmentBytes: 1);

        Assert.Equal((Errno)expected, transfer.Run(0, [.. Enumerable.Repeat(new byte[8].AsMemory(), 2000)]));
        Assert.Single(results);
    }

    private static VectoredCall Fickle(byte[] disk, bool isWrite, Random random) => (vectors, offsetBytes) =>
    {
        Assert.InRange(vectors.Length, 1, 1024);
        if (random.Next(3) == 0)
        {
            return -(nint)Errno.EINTR;
        }

        var (budgetBytes, movedBytes) = (1 + random.Next(1 << random.Next(20)), 0);
        foreach (var vector in vectors)
        {
            var bytes = (int)Math.Min(vector.LengthBytes, budgetBytes - movedBytes);
            if (bytes > 0 && isWrite)
            {
                Marshal.Copy(vector.Address, disk, (int)offsetBytes + movedBytes, bytes);
            }
            else if (bytes > 0)
            {
                Marshal.Copy(disk, (int)offsetBytes + movedBytes, vector.Address, bytes);
            }

            movedBytes += bytes;
        }

        return movedBytes;
    };
}
