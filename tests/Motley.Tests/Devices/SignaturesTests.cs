using System.Buffers.Binary;
using Motley.Devices.Linux;
using Motley.Testing;
using static Motley.Tests.Devices.Scratch;

namespace Motley.Tests.Devices;

public sealed class SignaturesTests : IDisposable
{
    private const int KiB = 1024;

    /// <summary>Ragged, because labels at the end of a disk are placed by rounding its size.</summary>
    private const int SizeBytes = (16 * MiB) + (100 * KiB) + 512;

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(511)]
    [InlineData(300 * KiB)]
    [InlineData(SizeBytes)]
    public void Zeros_and_noise_hold_nothing(int sizeBytes)
    {
        var path = scratch.File(sizeBytes);
        Assert.Null(Signatures.Find(path));

        Overwrite(path, 0, RandomBytes(sizeBytes));
        Assert.Null(Signatures.Find(path));
    }

    [Theory]
    [InlineData(Medium.File, "mkfs.ext4", "an ext4 file system")]
    [InlineData(Medium.File, "mkfs.btrfs", "a btrfs file system")]
    [InlineData(Medium.File, "mkfs.xfs", "an xfs file system")]
    [InlineData(Medium.File, "mkswap", "swap space")]
    [InlineData(Medium.Loop512, "mkfs.btrfs", "a btrfs file system")]
    [InlineData(Medium.Loop4096, "mkfs.ext4", "an ext4 file system")]
    public async Task What_a_tool_made_is_named_even_while_we_own_the_disk(Medium medium, string tool, string expected)
    {
        var path = scratch.Disk(medium, 320 * MiB);
        Tool.Run(tool, path);
        await using var owner = FileDisk.Open(path, DiskAccess.Exclusive);

        Assert.Equal(expected, Signatures.Find(path));
    }

    [Theory]
    [InlineData(Medium.File, "gpt", "a GPT partition table")]
    [InlineData(Medium.File, "dos", "an MBR partition table")]
    [InlineData(Medium.Loop4096, "gpt", "a GPT partition table")]
    public void A_partition_table_is_named(Medium medium, string label, string expected) =>
        Assert.Equal(expected, Signatures.Find(Partitioned(scratch.Disk(medium), label)));

    [Fact]
    public void A_gpt_is_found_by_its_spare_header_even_in_an_image_of_a_disk_with_large_sectors()
    {
        var image = scratch.File();
        Partitioned(scratch.Keep(new LoopDevice(image, sectorBytes: 4096)).Path, "gpt");
        Overwrite(image, 0, new byte[MiB]);

        Assert.Equal("a GPT partition table", Signatures.Find(image));
    }

    [Fact]
    public void A_damaged_mbr_counts_only_if_it_has_a_partition()
    {
        var path = Partitioned(scratch.File(), "dos");
        Overwrite(path, 446, [0x42]);
        AssertFoundByMagicAlone(path, "an MBR partition table");

        Overwrite(path, 446 + 1, new byte[63]);
        Assert.Null(Signatures.Find(path));
    }

    [Fact]
    public void Two_file_systems_at_once_are_both_named()
    {
        var (path, ext4) = (scratch.File(128 * MiB), scratch.File());
        Tool.Run("mkfs.btrfs", path);
        Tool.Run("mkfs.ext4", ext4);
        Overwrite(path, 0, File.ReadAllBytes(ext4).AsSpan(0, 4 * KiB));

        Assert.Equal("an ext4 file system and a btrfs file system", Signatures.Find(path));
    }

    [Theory]
    [InlineData("luks1")]
    [InlineData("luks2")]
    public void A_luks_header_is_named_whole_or_damaged(string type)
    {
        var path = scratch.File(32 * MiB);
        Tool.Feed(
            "secret", "cryptsetup", "luksFormat", "--batch-mode", $"--type={type}", "--pbkdf=pbkdf2",
            "--pbkdf-force-iterations=1000", "--disable-locks", "--key-file=-", path);
        Assert.Equal("a LUKS header", Signatures.Find(path));

        // LUKS1 keeps nothing but its magic, and LUKS2 nothing but its second header.
        Overwrite(path, type == "luks1" ? 6 : 0, new byte[4 * KiB]);
        Assert.Equal("a LUKS header", Signatures.Find(path));
        using var disk = DiskHandle.Open(DiskPath.Check(path), DiskAccess.Peek);
        Assert.Equal("a LUKS header", MagicNumbers.Find(disk));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(3)]
    public void An_lvm_label_is_named_whole_or_damaged(int sector)
    {
        var device = scratch.Disk(Medium.Loop512);
        Tool.Run("pvcreate", "--devices", device, $"--labelsector={sector}", device);
        Assert.Equal("an LVM label", Signatures.Find(device));

        Overwrite(device, (sector * 512) + 16, "crc!"u8);
        AssertFoundByMagicAlone(device, "an LVM label");
    }

    [Theory]
    [InlineData(0)]
    [InlineData(4 * KiB)]
    [InlineData((16 * MiB) + (92 * KiB))]
    public void An_md_superblock_is_named_whole_or_damaged(int offsetBytes)
    {
        var path = scratch.File(SizeBytes);
        Overwrite(path, offsetBytes, MdSuperblock(offsetBytes));
        Assert.Equal("linux_raid_member", Tool.Run("blkid", "--probe", "--match-tag=TYPE", "--output=value", path));
        Assert.Equal("an md RAID label", Signatures.Find(path));

        Overwrite(path, offsetBytes + 4, new byte[252]);
        AssertFoundByMagicAlone(path, "an md RAID label");
    }

    [Theory]
    [InlineData("FC4E2BA9")]
    [InlineData("A92B4EFC")]
    public void An_old_md_magic_is_found_in_either_byte_order(string magic)
    {
        var path = scratch.File(SizeBytes);
        Overwrite(path, 16 * MiB, Convert.FromHexString(magic));

        AssertFoundByMagicAlone(path, "an md RAID label");
    }

    [Theory]
    [InlineData(16 * KiB, "010100000000000000000001")]
    [InlineData(16 * KiB, "010000000000000000000001")]
    [InlineData(128 * KiB, "0CB1BA0000000000")]
    [InlineData(255 * KiB, "0000000000BAB10C")]
    public void One_piece_of_any_of_the_four_zfs_labels_is_enough(int offsetBytes, string piece)
    {
        foreach (var label in (int[])[0, 256 * KiB, (16 * MiB) - (512 * KiB), (16 * MiB) - (256 * KiB)])
        {
            var path = scratch.File(SizeBytes);
            Overwrite(path, label + offsetBytes, Convert.FromHexString(piece));

            AssertFoundByMagicAlone(path, "a ZFS label");
        }
    }

    [Theory]
    [InlineData("qcow2", "compat=1.1", "a qcow2 disk image")]
    [InlineData("vmdk", "subformat=monolithicSparse", "a VMDK disk image")]
    [InlineData("vmdk", "subformat=monolithicFlat", "a VMDK disk image")]
    [InlineData("vhdx", "subformat=dynamic", "a VHDX disk image")]
    [InlineData("vpc", "subformat=fixed", "a VHD disk image")]
    [InlineData("vdi", "static=off", "a VDI disk image")]
    public void A_virtual_machines_image_is_named(string format, string options, string expected)
    {
        Tool.Run("qemu-img", "create", "-f", format, "-o", options, scratch.Folder["image"], "16M");

        Assert.Equal(expected, Signatures.Find(scratch.Folder["image"]));
    }

    [Fact]
    public void Looking_writes_nothing()
    {
        var path = scratch.File();
        var longAgo = new DateTime(2001, 1, 1, 0, 0, 0, DateTimeKind.Utc);
        File.SetLastWriteTimeUtc(path, longAgo);

        Signatures.Find(path);

        Assert.Equal(longAgo, File.GetLastWriteTimeUtc(path));
    }

    [Fact]
    public void What_cannot_be_examined_is_an_error_and_never_empty()
    {
        Tool.Run("mkfifo", scratch.Folder["fifo"]);

        Assert.Equal(MotleyError.InvalidArgument, ErrorOf("fifo"));
        Assert.Equal(MotleyError.NotFound, ErrorOf("none"));

        MotleyError ErrorOf(string name) => Assert.Throws<MotleyException>(() => Signatures.Find(scratch.Folder[name])).Error;
    }

    private static string Partitioned(string path, string label)
    {
        Tool.Feed($"label: {label}\n,\n", "sfdisk", "--no-reread", "--no-tell-kernel", path);
        return path;
    }

    private static void AssertFoundByMagicAlone(string path, string expected)
    {
        using var disk = DiskHandle.Open(DiskPath.Check(path), DiskAccess.Peek);
        Assert.Equal(expected, MagicNumbers.Find(disk));
        Assert.Equal(expected, Signatures.Find(path));
    }

    /// <summary>The least of a <c>struct mdp_superblock_1</c>: magic, version, its own sector, and their sum.</summary>
    private static byte[] MdSuperblock(int offsetBytes)
    {
        const uint Magic = 0xA92B4EFC;
        var (bytes, sector) = (new byte[256], (uint)offsetBytes / 512);
        BinaryPrimitives.WriteUInt32LittleEndian(bytes, Magic);
        BinaryPrimitives.WriteUInt32LittleEndian(bytes.AsSpan(4), 1);
        BinaryPrimitives.WriteUInt32LittleEndian(bytes.AsSpan(144), sector);
        BinaryPrimitives.WriteUInt32LittleEndian(bytes.AsSpan(216), Magic + 1 + sector);
        return bytes;
    }
}
