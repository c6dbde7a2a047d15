using Motley.Devices.Linux;
using Motley.Testing;
using static Motley.Tests.Devices.Scratch;

namespace Motley.Tests.Devices;

public sealed class DiskIdentityTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void A_file_is_the_same_disk_through_any_link()
    {
        var (file, other) = (scratch.File(), scratch.File());
        File.CreateSymbolicLink(scratch.Folder["soft"], file);
        Tool.Run("ln", file, scratch.Folder["hard"]);

        Assert.Equal(FileDisk.Identify(file), FileDisk.Identify(scratch.Folder["soft"]));
        Assert.Equal(FileDisk.Identify(file), FileDisk.Identify(scratch.Folder["hard"]));
        Assert.NotEqual(FileDisk.Identify(file), FileDisk.Identify(other));
        AssertOverlap(true, file, scratch.Folder["hard"]);
        AssertOverlap(false, file, other);
    }

    [Fact]
    public void A_device_is_the_same_disk_through_any_node()
    {
        var (device, other) = (scratch.Disk(Medium.Loop512), scratch.Disk(Medium.Loop512));

        Assert.Equal(FileDisk.Identify(device), FileDisk.Identify(scratch.SecondNode(device)));
        Assert.NotEqual(FileDisk.Identify(device), FileDisk.Identify(other));
        AssertOverlap(false, device, other);
    }

    [Fact]
    public void Partitions_and_loop_devices_overlap_where_their_ranges_meet()
    {
        var file = scratch.File();
        var whole = scratch.Loop(file, "--partscan", $"--offset={MiB}");
        var (first, second) = (whole.AddPartition(1, MiB, 2 * MiB), whole.AddPartition(2, 3 * MiB, 2 * MiB));
        var window = scratch.Loop(file, $"--offset={4 * MiB}", $"--sizelimit={Block}").Path;

        AssertOverlap(true, whole.Path, file);
        AssertOverlap(true, first, whole.Path);
        AssertOverlap(true, first, file);
        AssertOverlap(true, second, window);
        AssertOverlap(false, first, window);
        AssertOverlap(false, first, second);
    }

    [Fact]
    public void A_file_overlaps_the_device_that_holds_it_but_not_the_files_beside_it()
    {
        var image = scratch.File();
        var device = scratch.Loop(image).Path;
        var folder = scratch.Mounted("ext4", device);
        var (file, neighbour) = (folder.SparseFile("a", MiB), folder.SparseFile("b", MiB));

        AssertOverlap(true, file, device);
        AssertOverlap(true, file, image);
        AssertOverlap(false, file, neighbour);
    }

    private static void AssertOverlap(bool expected, string one, string other) =>
        Assert.Equal((expected, expected), (FileDisk.Overlap(one, other), FileDisk.Overlap(other, one)));
}
