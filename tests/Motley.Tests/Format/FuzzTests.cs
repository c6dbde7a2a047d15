using System.Buffers.Binary;
using Motley.Format;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Format;

/// <summary>
/// Changes the bytes of one label, metadata record or log record, and seals it again, so that the change reaches the decoders. The pool
/// must then work or give an error. <c>MOTLEY_FUZZ_SEEDS</c> sets how many changes are tried.
/// </summary>
public class FuzzTests(ITestOutputHelper output)
{
    /// <summary>A sound opening, with all that follows it here, allocates about 20 MiB.</summary>
    private const long MostAllocatedBytes = 256 * Mebibyte;

    private static readonly Lazy<Rig> Sample = new(() =>
    {
        var rig = SamplePool.Write();
        rig.Create("sr", Mebibyte, "sr:1x2x2");
        rig.Create("rm2", Mebibyte, "rm2", thin: true);
        rig.WriteAndFlush("rm2", 0, rig.Random.Bytes(Block));
        rig.CutPower();
        return rig;
    });

    [Theory]
    [InlineData("MtlL")]
    [InlineData("MtlC")]
    [InlineData("MtlD")]
    [InlineData("MtlR")]
    public void A_sealed_frame_that_makes_no_sense_gives_an_error_and_never_a_crash(string kind)
    {
        var seeds = int.Parse(Environment.GetEnvironmentVariable("MOTLEY_FUZZ_SEEDS") ?? "120", provider: null);
        var frameKind = (FrameKind)BinaryPrimitives.ReadUInt32LittleEndian(System.Text.Encoding.ASCII.GetBytes(kind));
        var outcomes = Enumerable.Range(1, seeds).Select(seed => Try(frameKind, seed)).ToList();

        output.WriteLine(string.Join(", ", outcomes.CountBy(outcome => outcome.Split(':')[0]).Select(sum => $"{sum.Value} {sum.Key}")));
        Assert.Equal("", string.Join('\n', outcomes.Where(outcome => outcome.StartsWith("crashed", StringComparison.Ordinal)).Take(8)));
        Assert.Contains("worked", outcomes);
        Assert.Contains(outcomes, outcome => outcome != "worked");
    }

    [Fact]
    public void A_copy_of_the_metadata_that_makes_no_sense_on_one_disk_is_read_from_another()
    {
        var rig = CopyOfSample();
        Mutate(rig, [rig.Media[0]], FrameKind.Delta, frame => frame[^1] = 0xFF, pick: 0);

        rig.Open();

        Assert.All(SamplePool.Contents, volume => Assert.Equal(volume.Value, rig.Read(volume.Key)));
    }

    [Fact]
    public void A_length_that_has_rotted_takes_no_memory()
    {
        var rig = new Rig(1, diskBytes: 1L << 40);
        var offset = rig.Member(0).Geometry.MetadataOffsetBytes(0);
        rig.Close();
        rig.Media[0].FlipBit(offset / Block, (7 * 8) + 1);
        var disk = new MemoryDisk(rig.Media[0], rig.Loop, rig.Random) { SlowestMicroseconds = 0 };
        var before = GC.GetAllocatedBytesForCurrentThread();

        Assert.Null(rig.Run(async () => await new FrameReader(disk, disk.SizeBytes).ReadAsync(FrameKind.Base, offset, 0)));

        Assert.InRange(disk.BytesRead, 32 * Mebibyte, 40 * Mebibyte);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 8 * Mebibyte);
    }

    private static Rig CopyOfSample() => new(Sample.Value.Media.ConvertAll(CopyOf), Sample.Value.PoolId);

    private static Medium CopyOf(Medium medium)
    {
        var copy = new Medium(medium.Name, medium.SizeBytes);
        medium.WrittenBlocks.ToList().ForEach(block => copy.Write(block, medium[block]));
        copy.Flush(copy.Writes);
        return copy;
    }

    private static string Try(FrameKind kind, int seed)
    {
        var (rig, random) = (CopyOfSample(), new Random(seed));
        var changeSeed = random.Next();
        Mutate(rig, random.OneIn(4) ? [rig.Media[0]] : rig.Media, kind, body => Change(body, new Random(changeSeed)), random.Next());
        var before = GC.GetAllocatedBytesForCurrentThread();
        try
        {
            var outcome = Use(rig);
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MostAllocatedBytes);
            return outcome;
        }
        catch (Exception crash)
        {
            return $"crashed: seed {seed}: {string.Join('\n', (rig.Host.Bug ?? crash).ToString().Split('\n').Take(5))}";
        }
    }

    private static string Use(Rig rig)
    {
        try
        {
            rig.Open();
            var isWhole = rig.Status.Volumes.Take(3).Select(volume => volume.Name).SequenceEqual(SamplePool.Contents.Keys);
            foreach (var volume in rig.Status.Volumes)
            {
                var bytes = rig.Read(volume.Name, 0, (int)Math.Min(Mebibyte, volume.SizeBytes));
                isWhole &= SamplePool.Contents.GetValueOrDefault(volume.Name)?.SequenceEqual(bytes) != false;
                rig.WriteAndFlush(volume.Name, 0, [1, 2, 3]);
            }

            rig.Close();
            return isWhole ? "worked" : "differed";
        }
        catch (MotleyException) when (rig.Host.Bug is null)
        {
            return "refused";
        }
    }

    private static void Change(List<byte> body, Random random)
    {
        for (var changes = random.Pick(1, 1, 1, 2, 5); changes > 0 && body.Count > 0; changes--)
        {
            var at = random.Next(body.Count);
            var number = Fields.BytesOf(random.Pick(-1, 0, 1, 64, 65, 1 << 16, 1 << 24, int.MaxValue, 1L << 31, 1L << 44, long.MaxValue));
            switch (random.Next(6))
            {
                case 0:
                    body[at] ^= (byte)(1 << random.Next(8));
                    break;
                case 1:
                    body[at] += (byte)random.Pick(1, 255);
                    break;
                case 2:
                    body.RemoveRange(at, random.Pick(1, body.Count - at));
                    break;
                default:
                    // In the place of a whole number, so that the fields after it stay where they are.
                    var last = body.FindIndex(at, part => part < 0x80);
                    body.RemoveRange(at, Math.Max(at, last) - at + 1);
                    body.InsertRange(at, number);
                    break;
            }
        }
    }

    /// <summary>Changes a frame alike in all its copies, and seals the deltas after it anew. All the frames fit one block.</summary>
    private static void Mutate(Rig rig, List<Medium> media, FrameKind kind, Action<List<byte>> change, int pick)
    {
        foreach (var medium in media)
        {
            var disk = Sample.Value.Member(rig.Media.IndexOf(medium));
            long[] starts = kind switch
            {
                FrameKind.Label => [0, Mebibyte / 2, medium.SizeBytes - (Mebibyte / 2)],
                FrameKind.LogRecord => [.. medium.WrittenBlocks.Select(block => block * Block).Order()
                    .Where(offset => Frame.LengthOf(kind, medium[offset / Block]) > 0).TakeLast(1 + (pick % 3)).Take(1)],
                _ => [.. Enumerable.Range(0, 4).Select(disk.Geometry.MetadataOffsetBytes)],
            };
            foreach (var start in starts)
            {
                var chain = ChainAt(medium, start, kind == FrameKind.Label ? Salt.Of(Guid.Empty, start) : disk.SaltAt(start));
                var chosen = kind != FrameKind.Delta ? 0 : chain.Count - 1 - (pick % Math.Max(1, chain.Count));
                var salt = chain.FirstOrDefault().Salt;
                foreach (var (index, (frameKind, body, _)) in chain.Index())
                {
                    if (index == chosen)
                    {
                        change(body);
                    }

                    var block = new Frame(frameKind, writer => writer.Write([.. body])).FirstBlock(salt).ToArray();
                    medium.Write((start / Block) + index, block);
                    salt = Frame.SealOf(block);
                }
            }
        }
    }

    private static List<(FrameKind Kind, List<byte> Body, ulong Salt)> ChainAt(Medium medium, long offset, ulong salt)
    {
        List<(FrameKind, List<byte>, ulong)> chain = [];
        for (var at = offset / Block; medium[at] is var block && (FrameKind)BitConverter.ToUInt32(block) is var kind; at++)
        {
            if (Frame.LengthOf(kind, block) != Block || Frame.Open(block, salt) is not { } body)
            {
                break;
            }

            chain.Add((kind, [.. body.ReadBytes(Block)], salt));
            salt = Frame.SealOf(block);
        }

        return chain;
    }
}
