using CsCheck;
using Motley.Nbd.Payloads;

namespace Motley.Nbd.Tests.Payloads;

public class BufferQuotaTests
{
    [Fact]
    public void Each_hoarder_gets_half_of_what_is_left_and_the_last_still_gets_one_chunk()
    {
        var pool = new ChunkPool(sharedChunks: 24);
        Assert.Equal([13, 7, 4, 3, 2, 1, 1], Enumerable.Range(0, 7).Select(_ => Hoard(new BufferQuota(pool)).Count));
    }

    [Fact]
    public void Payloads_never_overlap_and_all_memory_comes_back()
    {
        var pool = new ChunkPool(sharedChunks: 4);
        Gen.Select(Gen.OneOf(Gen.Int[1, 20_000], Gen.Int[1, MiB]), Gen.Int[0, 15]).Array[1, 60].Sample(
            steps =>
            {
                using var quota = new BufferQuota(pool);
                var slots = new Payload[16];
                foreach (var (lengthBytes, slot) in steps)
                {
                    quota.Return(slots[slot]);
                    slots[slot] = default;
                    var payload = quota.TryRent(lengthBytes) ?? default;
                    Assert.DoesNotContain(slots, other => other.Memory.Span.Overlaps(payload.Memory.Span));
                    slots[slot] = payload;
                }

                Array.ForEach(slots, payload => quota.Return(payload));
            },
            seed: "0000000000001", iter: 200, threads: 1);

        Assert.Equal(3, Hoard(new BufferQuota(pool)).Count);
    }

    [Fact]
    public void Pieces_that_can_never_fit_are_refused_with_nothing_kept()
    {
        var quota = new BufferQuota(new ChunkPool(sharedChunks: 4));
        Assert.Equal(0, quota.RentAll(Piece.Split(0, 4 * MiB), new Payload[4]));
        Assert.Equal(3, quota.RentAll(Piece.Split(0, 3 * MiB), new Payload[4]));
    }

    private static List<Payload> Hoard(BufferQuota quota)
    {
        var payloads = new List<Payload>();
        while (quota.TryRent(MiB) is { } payload)
        {
            payloads.Add(payload);
        }

        return payloads;
    }
}
