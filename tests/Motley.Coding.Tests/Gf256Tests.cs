namespace Motley.Coding.Tests;

public class Gf256Tests
{
    private static readonly byte[] Elements = [.. Enumerable.Range(0, 256).Select(value => (byte)value)];

    [Fact]
    public void The_field_is_that_of_raid6() => Assert.Equal(0x1D, Gf256.Multiply(0x80, 2));

    [Fact]
    public void Every_product_matches_long_multiplication() => Assert.All(Elements, left => Assert.Equal(
        Elements.Select(right => Reference.Multiply(left, right)), Elements.Select(right => Gf256.Multiply(left, right))));

    [Fact]
    public void Every_element_but_zero_has_an_inverse()
    {
        Assert.All(Elements[1..], value => Assert.Equal(1, Reference.Multiply(value, Gf256.Inverse(value))));
        Assert.Throws<DivideByZeroException>(() => Gf256.Inverse(0));
    }
}
