using CsCheck;
using Motley.Coding.Kernels;

namespace Motley.Coding.Tests;

public class KernelTests
{
    private const int FenceBytes = 128;
    private const byte Fence = 0xA5;

    public static TheoryData<string> Names => [.. Kernel.All.Select(kernel => kernel.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void Every_byte_is_multiplied_rightly_by_every_factor(string name)
    {
        byte[] elements = [.. Enumerable.Range(0, 256).Select(value => (byte)value)];

        AssertMatchesReference(Supported(name), new CodingMatrix(256, 1, elements), [elements], 256, new Random(1));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Every_shape_of_pass_handles_every_short_length(string name)
    {
        var kernel = Supported(name);
        var random = new Random(2);
        for (var rows = 1; rows <= Pass.MaxRows; rows++)
        {
            for (var lengthBytes = 0; lengthBytes <= 400; lengthBytes++)
            {
                var coefficients = Bytes(random, rows * 3);
                AssertMatchesReference(kernel, new CodingMatrix(rows, 3, coefficients), lengthBytes, random);
                coefficients.AsSpan(0, 3).Fill(1);
                AssertMatchesReference(kernel, new CodingMatrix(rows, 3, coefficients), lengthBytes, random);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void A_first_row_that_needs_no_multiplying_gives_the_same_bytes(string name)
    {
        var (kernel, random) = (Supported(name), new Random(5));
        byte[] xored = [0, 1, 1, 0, 1];
        for (var rows = 2; rows <= Pass.MaxRows; rows++)
        {
            var others = Bytes(random, (rows - 1) * xored.Length);
            var remainder = others.Chunk(xored.Length).Aggregate(xored, (sum, row) => [.. sum.Zip(row, (a, b) => (byte)(a ^ b))]);
            foreach (var (first, way) in (ReadOnlySpan<(byte[], FirstRow)>)[(xored, FirstRow.Xor), (remainder, FirstRow.Remainder)])
            {
                var matrix = new CodingMatrix(rows, xored.Length, [.. first, .. others]);

                Assert.Equal(way, Assert.Single(Pass.Plan(matrix)).FirstRow);
                AssertMatchesReference(kernel, matrix, 1001, random);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Any_matrix_gives_what_the_reference_gives(string name)
    {
        var kernel = Supported(name);

        // Few bits give the zero columns, rows of ones and XOR-only matrices that passes treat specially.
        var cases = Gen.Select(
            Gen.Int[0, 10], Gen.OneOf(Gen.Int[0, 12], Gen.Int[0, 150]), Gen.Int[0, 8], Gen.Int[0, 4200], Gen.Int);
        var seeded = new PCG(stream: 1, seed: 3);
        for (var round = 0; round < 100; round++)
        {
            var (outputs, inputs, bits, lengthBytes, seed) = cases.Generate(seeded, null, out _);
            var random = new Random(seed);
            byte[] coefficients = [.. Bytes(random, outputs * inputs).Select(value => (byte)(value >> (8 - bits)))];
            AssertMatchesReference(kernel, new CodingMatrix(outputs, inputs, coefficients), lengthBytes, random);
        }
    }

    [Fact]
    public void The_most_inputs_allowed_fit_on_the_stack()
    {
        var random = new Random(4);
        var matrix = new CodingMatrix(2, CodingMatrix.MaxInputs, Bytes(random, 2 * CodingMatrix.MaxInputs));

        AssertMatchesReference(Kernel.Fastest, matrix, 256, random);
    }

    private static Kernel Supported(string name)
    {
        var kernel = Kernel.Named(name);
        Assert.SkipUnless(kernel.IsSupported, $"This CPU cannot run the {name} kernel.");
        return kernel;
    }

    private static byte[] Bytes(Random random, int count)
    {
        var bytes = new byte[count];
        random.NextBytes(bytes);
        return bytes;
    }

    private static void AssertMatchesReference(Kernel kernel, CodingMatrix matrix, int lengthBytes, Random random)
    {
        var misaligned = Enumerable.Range(0, matrix.Inputs)
            .Select(_ => Bytes(random, 64 + lengthBytes).AsMemory(random.Next(64), lengthBytes));
        AssertMatchesReference(kernel, matrix, [.. misaligned], lengthBytes, random);
    }

    /// <summary>Each output starts dirty and lies between fences, so that a byte skipped or a byte too many is seen.</summary>
    private static void AssertMatchesReference(
        Kernel kernel, CodingMatrix matrix, Memory<byte>[] inputs, int lengthBytes, Random random)
    {
        var before = Enumerable.Repeat(Fence, FenceBytes + random.Next(64)).ToArray();
        var after = Enumerable.Repeat(Fence, FenceBytes).ToArray();
        var fenced = Enumerable.Range(0, matrix.Outputs)
            .Select(byte[] (_) => [.. before, .. Bytes(random, lengthBytes), .. after]).ToArray();
        var expected = Enumerable.Range(0, matrix.Outputs)
            .Select(byte[] (row) => [.. before, .. Reference.Combine(matrix.Row(row), inputs, lengthBytes), .. after]).ToArray();

        matrix.Apply(inputs, [.. fenced.Select(bytes => bytes.AsMemory(before.Length, lengthBytes))], kernel);

        foreach (var (wanted, found) in expected.Zip(fenced))
        {
            Assert.Equal(wanted.AsSpan(), found.AsSpan());
        }
    }
}
