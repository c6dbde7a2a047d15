using Motley.Coding.Kernels;

namespace Motley.Coding.Tests;

public class CodingMatrixTests
{
    [Theory]
    [InlineData(1, 2)]
    [InlineData(4, 2)]
    [InlineData(8, 3)]
    [InlineData(64, 4)]
    public void Any_K_cells_give_back_the_data(int dataCells, int parityCells)
    {
        var random = new Random(dataCells);
        var data = Buffers(dataCells, 300);
        Array.ForEach(data, cell => random.NextBytes(cell.Span));
        var members = Enumerable.Range(0, dataCells + parityCells).ToArray();
        var cells = Buffers(members.Length, 300);
        Generator(dataCells, members).Apply(data, cells);

        for (var round = 0; round < 20; round++)
        {
            random.Shuffle(members);
            var survivors = members[..dataCells];
            var decoded = Buffers(dataCells, 300);

            Generator(dataCells, survivors).Invert().Apply([.. survivors.Select(member => cells[member])], decoded);

            Assert.Equal(data.SelectMany(cell => cell.ToArray()), decoded.SelectMany(cell => cell.ToArray()));
        }
    }

    [Fact]
    public void A_product_takes_rows_of_the_left_and_columns_of_the_right()
    {
        var product = new CodingMatrix(1, 2, [2, 3]).Multiply(new CodingMatrix(2, 3, [1, 0, 0x80, 0, 1, 1]));

        Assert.Equal((1, 3), (product.Outputs, product.Inputs));
        Assert.Equal([2, 3, 0x1D ^ 3], product.Row(0).ToArray());
    }

    [Fact]
    public void A_singular_or_oblong_matrix_has_no_inverse()
    {
        Assert.Throws<InvalidOperationException>(new CodingMatrix(2, 2, [1, 2, 2, 4]).Invert);
        Assert.Throws<InvalidOperationException>(new CodingMatrix(1, 2, [1, 2]).Invert);
    }

    [Fact]
    public void Zeros_and_ones_are_never_multiplied() =>
        Assert.All(Pass.Plan(new CodingMatrix(3, 3, [1, 0, 1, 0, 1, 1, 0, 0, 0])), pass =>
            Assert.Equal((1, FirstRow.Xor), (pass.Rows, pass.FirstRow)));

    [Fact]
    public void Buffers_of_the_wrong_number_or_length_are_refused()
    {
        var matrix = new CodingMatrix(2, 2, [1, 2, 3, 4]);

        Assert.ThrowsAny<ArgumentException>(() => matrix.Apply(Buffers(1, 512), Buffers(2, 512)));
        Assert.ThrowsAny<ArgumentException>(() => matrix.Apply(Buffers(2, 512), Buffers(3, 512)));
        Assert.ThrowsAny<ArgumentException>(() => matrix.Apply(Buffers(2, 511), Buffers(2, 512)));
        Assert.ThrowsAny<ArgumentException>(() => matrix.Apply(Buffers(2, 512), [new byte[512], new byte[511]]));
    }

    [Fact]
    public void Applying_allocates_nothing()
    {
        var matrix = Generator(8, [8, 9, 10]);
        Memory<byte>[] inputs = Buffers(8, 4096), outputs = Buffers(3, 4096);
        matrix.Apply(inputs, outputs);

        var beforeBytes = GC.GetAllocatedBytesForCurrentThread();
        matrix.Apply(inputs, outputs);

        Assert.Equal(beforeBytes, GC.GetAllocatedBytesForCurrentThread());
    }

    private static Memory<byte>[] Buffers(int count, int lengthBytes) =>
        [.. Enumerable.Range(0, count).Select(_ => new byte[lengthBytes].AsMemory())];

    /// <summary>The matrix that makes the given members of a stripe, data first and then parity, from its data.</summary>
    private static CodingMatrix Generator(int dataCells, int[] members) => new(members.Length, dataCells,
    [
        .. from member in members
           from data in Enumerable.Range(0, dataCells)
           select member < dataCells ? Convert.ToByte(member == data) : ReedSolomon.Coefficient(member - dataCells, data),
    ]);
}
