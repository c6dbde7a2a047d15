using Motley.Format;

namespace Motley.Tests.Devices;

public class ClaimTests
{
    [Fact]
    public void A_claim_has_the_bytes_that_other_releases_look_for()
    {
        var lease = new Lease(Guid.Parse("00010203-0405-0607-0809-0a0b0c0d0e0f"), 258, "elm");
        byte[] block = [.. "MtlClaim"u8, .. Enumerable.Range(0, 16).Select(value => (byte)value), 2, 1, 0, 0, 0, 0, 0, 0, .. "elm"u8];
        Array.Resize(ref block, 4096);

        Assert.Equal(block, lease.Encode());
        Assert.Equal(lease, Lease.Decode(block));
        Assert.Null(Lease.Decode(new byte[4096]));
    }
}
