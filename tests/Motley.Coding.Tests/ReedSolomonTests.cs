using static Motley.Coding.ReedSolomon;

namespace Motley.Coding.Tests;

public class ReedSolomonTests
{
    // The answers come from a separate program that scales the Cauchy matrix step by step, with no tables.
    [Theory]
    [InlineData(1, 0, "01E7FD02B7ABE85E90BDE57EA5521DCA6BAD63F666592957E1833172367F500C")]
    [InlineData(1, 32, "C88437AAB233879947BB3014414D457C462728181E206CB1ECF9D03DDE5A6239")]
    [InlineData(2, 0, "01FDBE2C9627849DD188739B5635220608D3DE0B55B3D7A465C61BE48314CA87")]
    [InlineData(2, 32, "9F9C5A605877F0EAF6DD29F8E7CE16A242A831E3C74A70187215914B1EC8FA97")]
    [InlineData(3, 0, "01022C58CEC92B2E6CAE0ACF299DA271B1FF61729B03C38FF6160499458EB0B4")]
    [InlineData(3, 32, "AA34A9DFF1C059C2ECE3BE938A9AE25A815BA41727770751C44EA669AB2648A1")]
    public void The_coefficients_are_pinned_because_they_are_the_disk_format(int parity, int firstData, string expected) =>
        Assert.Equal(expected, Convert.ToHexString([.. Enumerable.Range(firstData, 32).Select(d => Coefficient(parity, d))]));

    [Fact]
    public void Single_parity_is_xor() =>
        Assert.All(Enumerable.Range(0, MaxDataCells), data => Assert.Equal(1, Coefficient(0, data)));

    [Fact]
    public void One_data_cell_is_mirrored() =>
        Assert.All(Enumerable.Range(0, MaxParityCells), parity => Assert.Equal(1, Coefficient(parity, 0)));

    /// <summary>This is the MDS property: any n lost data cells can be solved for from any n parity cells.</summary>
    [Theory]
    [InlineData(1, 4 * 64)]
    [InlineData(2, 6 * 2_016)]
    [InlineData(3, 4 * 41_664)]
    [InlineData(4, 635_376)]
    public void Every_square_part_of_the_matrix_is_invertible(int size, int parts)
    {
        var invertible = Subsets(MaxParityCells, size)
            .Sum(parities => Subsets(MaxDataCells, size).Count(data => Determinant(parities, data, used: 0) != 0));

        Assert.Equal(parts, invertible);
    }

    [Theory]
    [InlineData(-1, 0)]
    [InlineData(0, -1)]
    [InlineData(MaxParityCells, 0)]
    [InlineData(0, MaxDataCells)]
    public void A_cell_outside_the_code_is_refused(int parity, int data) =>
        Assert.Throws<ArgumentOutOfRangeException>(() => Coefficient(parity, data));

    private static IEnumerable<int[]> Subsets(int count, int size) => size == 0
        ? [[]]
        : Enumerable.Range(0, count).SelectMany(last => Subsets(last, size - 1).Select(int[] (rest) => [.. rest, last]));

    /// <summary>Expands along the first row, leaving out the columns in a bit mask. In this field there are no signs.</summary>
    private static byte Determinant(ReadOnlySpan<int> parities, int[] data, int used)
    {
        if (parities.IsEmpty)
        {
            return 1;
        }

        byte sum = 0;
        for (var column = 0; column < data.Length; column++)
        {
            if ((used & (1 << column)) == 0)
            {
                var minor = Determinant(parities[1..], data, used | (1 << column));
                sum ^= Gf256.Multiply(Coefficient(parities[0], data[column]), minor);
            }
        }

        return sum;
    }
}
