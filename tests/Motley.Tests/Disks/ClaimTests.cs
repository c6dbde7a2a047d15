using Motley.Disks.Remote;

namespace Motley.Tests.Disks;

public class ClaimTests
{
    [Fact]
    public void A_claim_has_the_bytes_that_other_releases_look_for()
    {
        var claim = new Claim(Guid.Parse("00010203-0405-0607-0809-0a0b0c0d0e0f"), 258, "elm");
        byte[] block = [.. "MtlClaim"u8, .. Enumerable.Range(0, 16).Select(value => (byte)value), 2, 1, 0, 0, 0, 0, 0, 0, .. "elm"u8];
        Array.Resize(ref block, 4096);

        Assert.Equal(block, claim.Encode());
        Assert.Equal(claim, Claim.Decode(block));
        Assert.Null(Claim.Decode(new byte[4096]));
    }
}
