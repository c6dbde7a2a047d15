using Motley.Format;
using Motley.Layouts;
using Motley.Metadata;

namespace Motley.Tests.Metadata;

public class GroupShapeTests
{
    [Fact]
    public void Every_layout_has_room_for_enough_checksum_table_copies_in_a_slab_of_any_size()
    {
        foreach (var payload in Enumerable.Range(20, 11).Select(power => 1L << power))
        {
            foreach (var (data, parity) in Enumerable.Range(0, 5).SelectMany(m => Enumerable.Range(1, 64 - m).Select(k => (k, m))))
            {
                var shape = new GroupShape(ReedSolomonLayout.Of(data, parity), new PoolGeometry(payload, payload / 16, 64 << 10));

                Assert.True(shape.SlotOfPage(shape.Pages - 1, shape.PageCopies - 1).Slot < shape.Pool.ChecksumAreaBytes / 4096);
                Assert.True(shape.HoldersOf(shape.Pages - 1).Count >= Math.Min(data + parity, parity + 2));
            }
        }
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(4, 2)]
    [InlineData(11, 1)]
    public void Each_data_block_has_a_cell_of_its_own_within_the_bounds_of_its_page(int data, int parity)
    {
        var shape = new GroupShape(ReedSolomonLayout.Of(data, parity), new PoolGeometry(4 << 20, 256 << 10, 64 << 10));
        var blocks = Enumerable.Range(0, shape.Rows * data).ToList();

        Assert.Equal(blocks.Count, blocks.Select(block => shape.Locate(new GroupBlock(block))).Distinct().Count());
        Assert.All(blocks, block =>
        {
            var page = shape.PageOf(shape.Locate(new GroupBlock(block)).Row);
            Assert.InRange(block, shape.BlocksAround(page).First.Index, shape.BlocksAround(page).End.Index - 1);
            Assert.InRange(page, shape.FirstPageAround(new GroupBlock(block)), shape.Pages - 1);
        });
    }
}
