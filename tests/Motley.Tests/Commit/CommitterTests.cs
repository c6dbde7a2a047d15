using Motley.Tests.Fixtures;
using Limits = Motley.Primitives.Limits;

namespace Motley.Tests.Commit;

public sealed class CommitterTests
{
    [Fact]
    public void A_client_is_served_in_the_middle_of_a_flush_on_disks_that_never_wait()
    {
        const int Stride = 17 * Rig.Block;
        var rig = new Rig(6);
        var expected = rig.CreateFull("v", 8 * Rig.Mebibyte, "4+2");
        rig.Disks.ForEach(disk => disk.SlowestMicroseconds = 0);
        Scatter();
        rig.Flush("v");
        Scatter();

        var (writtenBefore, writtenWhenServed, seen) = (rig.BlocksWritten, -1L, new byte[Rig.Block]);
        rig.Tick = () =>
        {
            rig.Tick = () => { };
            _ = ReadInTurnAsync();
        };
        rig.Flush("v");

        Assert.InRange(writtenWhenServed, writtenBefore, writtenBefore + ((rig.BlocksWritten - writtenBefore) / 3));
        Assert.Equal(expected[..Rig.Block], seen);
        Assert.Equal(expected, rig.Read("v"));

        void Scatter()
        {
            for (var offset = 0; offset < 100 * Stride; offset += Stride)
            {
                rig.Random.Fill(expected.AsSpan(offset, Rig.Block));
                rig.Write("v", offset, expected[offset..(offset + Rig.Block)]);
            }
        }

        async Task ReadInTurnAsync()
        {
            await Task.Yield();
            await rig.Io.ReadAsync(rig.Volume("v"), 0, seen);
            writtenWhenServed = rig.BlocksWritten;
        }
    }

    [Theory]
    [InlineData(1, 4)]
    [InlineData(2, 8)]
    public void A_checkpoint_waits_for_twice_as_many_pages_while_writes_return_to_them(int rowsInEach, int pagesAtCheckpoint)
    {
        var rig = new Rig(6, limits: new Limits { DirtyPages = 4 });
        rig.CreateFull("v", 24 * Rig.Mebibyte, "4+2");
        rig.Reopen();

        var pages = 0;
        do
        {
            rig.WriteAndFlush("v", 2L * pages++ * Rig.Mebibyte, rig.Random.Bytes(rowsInEach * Rig.Block));
        }
        while (rig.Engine.Store.Checksums.DirtyPages.Count > 0);

        Assert.Equal(pagesAtCheckpoint, pages);
    }
}
