using Motley.Tests.Fixtures;

namespace Motley.Tests.DataPath;

public sealed class RowEncoderTests
{
    [Fact]
    public void A_client_is_served_in_the_middle_of_a_batch_on_disks_that_never_wait()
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

        Assert.Equal(writtenBefore, writtenWhenServed);
        Assert.Equal(expected[..Rig.Block], seen);
        Assert.Equal(expected, rig.Read("v"));

        void Scatter()
        {
            for (var offset = 0; offset < 100 * Stride; offset += Stride)
            {
                rig.Random.NextBytes(expected.AsSpan(offset, Rig.Block));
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
}
