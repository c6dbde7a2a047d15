using System.IO.Hashing;
using System.Text;
using Motley.Devices;

namespace Motley.Format;

/// <summary>
/// The GUID partition table that shows other programs a disk as taken, as the UEFI specification lays it out. Motley never relies on it.
/// <code>
///   | protective MBR | header | entries | ... | one partition, of Motley's type | ... | entries | header |
/// </code>
/// The partition would look blank in its turn, so it starts with an MBR of its own. Linux does not read that, but libblkid does.
/// </summary>
/// <param name="disk">The disk's id, which is also the table's.</param>
/// <param name="poolName">Goes into the partition's name.</param>
/// <param name="sizeBytes">The disk's size.</param>
/// <param name="sectorBytes">The size of its sectors.</param>
internal sealed class Gpt(Guid disk, string poolName, long sizeBytes, int sectorBytes)
{
    /// <summary>The table lies within so many bytes of each end, whatever the size of a sector.</summary>
    public const int EndBytes = 24 << 10;

    private const int MarginBytes = OwnPartition.MarginBytes;

    /// <summary>An MBR leaves so many bytes to boot code.</summary>
    public const int BootCodeBytes = 440;

    private const int Entries = 128;
    private const int EntryBytes = 128;
    private const int HeaderBytes = 92;
    private const byte ProtectiveType = 0xEE;
    private const byte NoFileSystemType = 0xDA;

    private long LastSector => (sizeBytes / sectorBytes) - 1;

    private int EntrySectors => Entries * EntryBytes / sectorBytes;

    private int MarginSectors => MarginBytes / sectorBytes;

    /// <summary>Fills in the disk's first <see cref="EndBytes"/>, apart from the boot code.</summary>
    public void WriteFront(byte[] bytes)
    {
        WriteMbr(bytes, ProtectiveType, LastSector);
        WriteTable(bytes, startSector: 0, headerSector: 1, otherHeaderSector: LastSector, entriesSector: 2);
    }

    /// <summary>Fills in the disk's last <see cref="EndBytes"/>.</summary>
    public void WriteBack(byte[] bytes) =>
        WriteTable(bytes, (sizeBytes - EndBytes) / sectorBytes, LastSector, otherHeaderSector: 1, LastSector - EntrySectors);

    /// <summary>Fills in the partition's first block.</summary>
    public void WritePartitionStart(byte[] block) => WriteMbr(block, NoFileSystemType, LastSector - (2 * MarginSectors));

    private static BinaryWriter WriterAt(byte[] bytes, int offset) => new(new MemoryStream(bytes, offset, bytes.Length - offset));

    /// <summary>One partition from sector 1 on. The cylinders, heads and sectors are those that mean "see the sector numbers".</summary>
    private static void WriteMbr(byte[] bytes, byte type, long sectors)
    {
        using var entry = WriterAt(bytes, 446);
        entry.Write([0, 0, 2, 0, type, 0xFF, 0xFF, 0xFF]);
        entry.Write(1);
        entry.Write(uint.CreateSaturating(sectors));
        (bytes[510], bytes[511]) = (0x55, 0xAA);
    }

    private void WriteTable(byte[] bytes, long startSector, long headerSector, long otherHeaderSector, long entriesSector)
    {
        var (headerAt, entriesAt) = ((int)(headerSector - startSector) * sectorBytes, (int)(entriesSector - startSector) * sectorBytes);
        WriteEntry(bytes, entriesAt);

        using var header = WriterAt(bytes, headerAt);
        header.Write("EFI PART"u8);
        header.Write(0x0001_0000);
        header.Write(HeaderBytes);
        header.Write(0L);
        header.Write(headerSector);
        header.Write(otherHeaderSector);
        header.Write(2L + EntrySectors);
        header.Write(LastSector - EntrySectors - 1);
        header.Write(disk.ToByteArray());
        header.Write(entriesSector);
        header.Write(Entries);
        header.Write(EntryBytes);
        header.Write(Crc32.HashToUInt32(bytes.AsSpan(entriesAt, Entries * EntryBytes)));
        header.Seek(16, SeekOrigin.Begin);
        header.Write(Crc32.HashToUInt32(bytes.AsSpan(headerAt, HeaderBytes)));
    }

    private void WriteEntry(byte[] bytes, int offset)
    {
        // Udev makes links of a partition's id and name, so no two disks may share either.
        var id = disk.ToByteArray();
        id[^1] ^= 0xFF;
        var name = $"motley-{poolName[..Math.Min(poolName.Length, 19)]}-{disk.ToString()[..8]}";

        using var entry = WriterAt(bytes, offset);
        entry.Write(OwnPartition.Type.ToByteArray());
        entry.Write(id);
        entry.Write((long)MarginSectors);
        entry.Write(LastSector - MarginSectors);
        entry.Write(0L);
        entry.Write(Encoding.Unicode.GetBytes(name));
    }
}
