namespace Motley.Tests.Layouts;

public class SchemeTests
{
    [Theory]
    [InlineData("stripe", "stripe", 0)]
    [InlineData("RAID0", "stripe", 0)]
    [InlineData("raid1", "mirror", 1)]
    [InlineData("raid10", "mirror", 1)]
    [InlineData(" Mirror3 ", "mirror3", 2)]
    [InlineData("raid5", "parity1", 1)]
    [InlineData("raid6", "parity2", 2)]
    [InlineData("parity3", "parity3", 3)]
    [InlineData("4 + 2", "4+2", 2)]
    [InlineData("60+4", "60+4", 4)]
    [InlineData("EvenOdd", "evenodd", 2)]
    [InlineData("evenodd:20", "evenodd:20", 2)]
    [InlineData("RM2:19X7", "rm2:19x7", 2)]
    [InlineData("SR:2X3X1", "sr:2x3x1", 0)]
    [InlineData("sr:1x2x3", "sr:1x2x3", 2)]
    [InlineData("raidx", "osm", 1)]
    [InlineData("raid5 : unstriped", "parity1:unstriped", 1)]
    public void Names_are_read_as_people_type_them(string text, string name, int failures)
    {
        var scheme = Scheme.Parse(text);

        Assert.Equal((name, failures), (scheme.ToString(), scheme.FailuresTolerated));
        Assert.Equal(scheme, Scheme.Parse(name));
    }

    [Theory]
    [InlineData("")]
    [InlineData("parity4")]
    [InlineData("0+2")]
    [InlineData("4+0")]
    [InlineData("4+5")]
    [InlineData("61+4")]
    [InlineData("-1+2")]
    [InlineData("4+2+1")]
    [InlineData("99999999999+1")]
    public void Anything_else_is_refused_with_the_list_of_schemes(string text) =>
        Assert.Contains("parity2", Assert.Throws<FormatException>(() => Scheme.Parse(text)).Message);

    [Theory]
    [InlineData("rm2:10x4", "rm2:10x2, rm2:10x3, rm2:11x4, rm2:12x4")]
    [InlineData("rm2:3x2", "rm2:4x2")]
    [InlineData("rm2:200x200", "rm2:7x3")]
    [InlineData("rm2:7", "NxM")]
    [InlineData("sr", "SxRxM")]
    [InlineData("sr:2x3", "SxRxM")]
    [InlineData("sr:0x3x1", "SxRxM")]
    [InlineData("sr:1x7x1", "up to 6 rotational copies")]
    [InlineData("sr:1x1x5", "4 mirrors")]
    [InlineData("sr:11x6x1", "at most 64")]
    [InlineData("evenodd:2", "from 3 to 64")]
    [InlineData("osm:unstriped", "mirror, parity")]
    public void A_size_or_option_that_cannot_work_is_refused_with_those_that_do(string text, string advice) =>
        Assert.Contains(advice, Assert.Throws<FormatException>(() => Scheme.Parse(text)).Message);
}
