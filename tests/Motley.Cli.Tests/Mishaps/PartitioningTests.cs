namespace Motley.Cli.Tests.Mishaps;

/// <summary>Members as other programs see them, and as those leave them.</summary>
public class PartitioningTests : RigTest
{
    [Theory]
    [InlineData("parted --script DISK mklabel gpt")]
    [InlineData("parted --script DISK mklabel msdos")]
    [InlineData("sgdisk --zap-all DISK")]
    [InlineData("wipefs --all --force DISK")]
    public async Task A_pool_is_imported_after_every_member_has_lost_its_partition_table(string command)
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        Directory.Delete(Rig.Home, recursive: true);
        foreach (var words in disks.Select(disk => command.Replace("DISK", disk).Split(' ')))
        {
            Tool.Run(words[0], words[1..]);
        }

        await (await Pool.ImportAsync(Assert.Single(await Pool.FindAsync([Rig.DiskFolder], Rig.Options)), Rig.Options)).DisposeAsync();

        await Rig.AssertHoldsAsync(data);
        Assert.All(disks, disk => Assert.Contains("motley-tank-", Tool.Run("sfdisk", "--dump", disk)));
    }

    [Theory]
    [InlineData(512)]
    [InlineData(4096)]
    public async Task Other_programs_see_that_a_member_and_its_partition_are_taken(int sectorBytes)
    {
        using var device = new LoopDevice(Rig.Folder.SparseFile("backing", 400 * MiB), sectorBytes, "--partscan");
        var data = await Rig.MakePoolAsync([Rig.Disk(device)], "stripe");

        Assert.Contains("No problems found", Tool.Run("sgdisk", "--verify", device.Path));
        Assert.Equal(new ToolResult(0, "", ""), Tool.Try("parted", "--script", device.Path, "print") with { Output = "" });
        Assert.Contains("PTTYPE=\"gpt\"", Tool.Run("blkid", "--probe", device.Path));
        Tool.Run("partx", "--update", device.Path);
        Assert.All([device.Path, $"{device.Path}p1"], path => Assert.Contains("partition table", Tool.Try("mkfs.xfs", path).Errors));
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_member_that_someone_has_given_a_partition_is_left_alone()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        Tool.Run("parted", "--script", disks[1], "mklabel", "gpt", "mkpart", "mine", "1MiB", "100%");
        var before = HashOf(disks[1]);

        await Rig.AssertHoldsAsync(data);

        Assert.Equal(before, HashOf(disks[1]));
        Assert.Contains("it now holds a GPT", (await Pool.InspectAsync("tank", Rig.Options)).Disks[1].Problem);
    }

    [Fact]
    public async Task Members_that_have_all_been_given_partitions_can_be_read_without_being_written()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        Array.ForEach(disks, disk => Tool.Run("parted", "--script", disk, "mklabel", "gpt", "mkpart", "mine", "1MiB", "100%"));
        var (before, options) = (Array.ConvertAll(disks, HashOf), Rig.Options with { IsReadOnly = true });

        await (await Pool.ImportAsync(Assert.Single(await Pool.FindAsync([Rig.DiskFolder], options)), options)).DisposeAsync();

        await Rig.AssertHoldsAsync(data);
        Assert.Equal(before, Array.ConvertAll(disks, HashOf));
    }

    [Fact]
    public async Task A_file_system_that_was_forced_into_the_partition_is_left_alone()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        Tool.Run("mkfs.ext4", "-qF", "-E", $"offset={256 * KiB},nodiscard", disks[1], "16M");
        var before = HashOf(disks[1]);

        await Rig.AssertHoldsAsync(data);

        Assert.Equal(before, HashOf(disks[1]));
        Assert.Contains("it now holds an ext4", (await Pool.InspectAsync("tank", Rig.Options)).Disks[1].Problem);
    }

    [Fact]
    public async Task The_kernel_forgets_the_partitions_of_a_disk_that_is_taken_by_force()
    {
        using var device = new LoopDevice(Rig.Folder.SparseFile("backing", 64 * MiB), 512, "--partscan");
        Tool.Run("sgdisk", "--clear", device.Path);
        var partitions = $"/sys/block/{Path.GetFileName(device.Path)}/{Path.GetFileName(device.AddPartition(2, 8 * MiB, 8 * MiB))}";
        Assert.True(Directory.Exists(partitions));

        await using var pool = await Pool.CreateAsync("tank", [device.Path], Rig.Options with { Force = true });

        Assert.False(Directory.Exists(partitions));
    }

    [Fact]
    public async Task Disks_that_have_left_a_pool_look_free()
    {
        var disks = Rig.Disks(3);
        await Rig.MakePoolAsync(disks, "mirror");
        await using (var pool = await Pool.OpenAsync("tank", Rig.Options))
        {
            await pool.RemoveDiskAsync((await pool.GetStatusAsync()).Disks[0].Id);
            await pool.WaitForJobsAsync();
        }

        await Pool.DestroyAsync("tank", Rig.Options);

        Assert.All(disks, disk => Assert.Equal(2, Tool.Try("blkid", "--probe", disk).ExitCode));
    }
}
