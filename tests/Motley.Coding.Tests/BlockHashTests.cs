namespace Motley.Coding.Tests;

public class BlockHashTests
{
    // The answers come from the C library libxxhash. XXH3 has a different path for each of these lengths.
    [Theory]
    [InlineData(0, 0x2D06800538D394C2UL, 0xE2BDA2B8C0A330DAUL)]
    [InlineData(3, 0x5F4299FC161C9CBBUL, 0xB74FF516BC39DC35UL)]
    [InlineData(64, 0x6187EB9089B0ED55UL, 0x11765F230129A67FUL)]
    [InlineData(200, 0xF42A8864FEAF0703UL, 0x7E3DBB9ECBBE8EDDUL)]
    [InlineData(4096, 0x7135FFA504F1BC71UL, 0xD0D0D99F57EB343FUL)]
    public void The_hash_is_pinned_because_it_is_the_disk_format(int lengthBytes, ulong plain, ulong salted)
    {
        var bytes = Enumerable.Range(0, lengthBytes).Select(i => (byte)(i % 251)).ToArray();

        Assert.Equal(plain, BlockHash.Of(bytes));
        Assert.Equal(plain, BlockHash.Of(bytes, salt: 0));
        Assert.Equal(salted, BlockHash.Of(bytes, salt: 0xFEDC_BA98_7654_3210));
    }
}
