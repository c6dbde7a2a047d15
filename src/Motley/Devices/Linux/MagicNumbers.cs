namespace Motley.Devices.Linux;

/// <summary>Recognises by magic numbers alone what libblkid passes over: damaged labels, and virtual machines' images.</summary>
/// <remarks>
/// Libblkid asks whether a disk can be used as it stands, so it wants checksums to match. We ask whether someone might want the
/// disk back.
/// </remarks>
internal sealed class MagicNumbers
{
    private const int KiB = 1024;

    private readonly DiskHandle disk;
    private readonly long sizeBytes;
    private readonly VectoredIo reads;

    private MagicNumbers(DiskHandle disk)
    {
        this.disk = disk;
        sizeBytes = disk.SizeBytes is >= 0 and var size ? size : throw disk.Path.Explain(Libc.LastError);
        reads = VectoredIo.Reading(disk.File, alignmentBytes: 1);
    }

    public static string? Find(DiskHandle disk) => new MagicNumbers(disk).Find();

    private string? Find() =>
        HasMd() ? Signatures.Md
        : HasLvm() ? Signatures.Lvm
        : HasLuks() ? Signatures.Luks
        : HasZfs() ? Signatures.Zfs
        : Has([.. "QFI"u8, 0xFB], 0) ? "a qcow2 disk image"
        : Has("KDMV"u8, 0) || Has("COWD"u8, 0) || Has("# Disk DescriptorFile"u8, 0) ? "a VMDK disk image"
        : Has("vhdxfile"u8, 0) ? "a VHDX disk image"
        : Has("conectix"u8, 0, sizeBytes - 512) ? "a VHD disk image"
        : Has([0x7F, 0x10, 0xDA, 0xBE], 64) ? "a VDI disk image"
        : HasGpt() ? Signatures.Gpt
        : HasMbr() ? Signatures.Mbr
        : null;

    /// <summary>Formats 1.1, 1.2, 1.0 and 0.90. The last is in the byte order of the machine that wrote it.</summary>
    private bool HasMd()
    {
        var oldOffsetBytes = RoundDown(sizeBytes, 64 * KiB) - (64 * KiB);
        return Has([0xFC, 0x4E, 0x2B, 0xA9], 0, 4 * KiB, RoundDown(sizeBytes - (8 * KiB), 4 * KiB), oldOffsetBytes)
            || Has([0xA9, 0x2B, 0x4E, 0xFC], oldOffsetBytes);
    }

    private bool HasLvm() => Has("LABELONE"u8, 0, 512, 1024, 1536);

    /// <summary>LUKS2 keeps a second header at some power of two from 16 KiB to 4 MiB.</summary>
    private bool HasLuks() => Has([.. "LUKS"u8, 0xBA, 0xBE], 0)
        || Has([.. "SKUL"u8, 0xBA, 0xBE], [.. Enumerable.Range(14, 9).Select(power => 1L << power)]);

    /// <summary>The header is in the second sector and its copy in the last. An image may have either sector size.</summary>
    private bool HasGpt() => Has("EFI PART"u8, 512, 4096, sizeBytes - 512, sizeBytes - 4096);

    /// <summary>Each of the four entries has its type at byte 4 and its length in sectors at byte 12.</summary>
    private bool HasMbr() => Has([0x55, 0xAA], 510)
        && Read(446, 64).Chunk(16).Any(entry => entry[4] != 0 || BitConverter.ToUInt32(entry, 12) != 0);

    /// <summary>
    /// There are two labels at each end. Each has a list of names and values at 16 KiB, and from 128 KiB a ring of uberblocks.
    /// </summary>
    private bool HasZfs()
    {
        const int LabelBytes = 256 * KiB;
        var endBytes = RoundDown(sizeBytes, LabelBytes);
        long[] labels = [0, LabelBytes, endBytes - (2 * LabelBytes), endBytes - LabelBytes];
        return labels.Where(label => label >= 0).Any(label =>
            IsZfsList(Read(label + (16 * KiB), 12)) || Read(label + (128 * KiB), 128 * KiB).Chunk(KiB).Any(IsZfsUberblock));
    }

    /// <summary>XDR encoding, either byte order, two spare bytes, version 0, and the flag for unique names.</summary>
    private static bool IsZfsList(byte[] header) => header is [1, 0 or 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1];

    private static bool IsZfsUberblock(byte[] slot) =>
        slot is [0x0C, 0xB1, 0xBA, 0, 0, 0, 0, 0, ..] or [0, 0, 0, 0, 0, 0xBA, 0xB1, 0x0C, ..];

    private static long RoundDown(long bytes, int unitBytes) => bytes & -unitBytes;

    private bool Has(ReadOnlySpan<byte> magic, params long[] offsetsBytes)
    {
        var wanted = magic.ToArray();
        return offsetsBytes.Any(offsetBytes => Read(offsetBytes, wanted.Length).SequenceEqual(wanted));
    }

    /// <summary>Whatever lies outside the disk reads as zeros.</summary>
    private byte[] Read(long offsetBytes, int lengthBytes)
    {
        var bytes = new byte[lengthBytes];
        if (offsetBytes >= 0 && offsetBytes < sizeBytes)
        {
            var inside = bytes.AsMemory(0, (int)Math.Min(lengthBytes, sizeBytes - offsetBytes));
            if (reads.Run(offsetBytes, [inside]) is not Errno.None and var errno)
            {
                throw disk.Path.Explain(errno);
            }
        }

        return bytes;
    }
}
