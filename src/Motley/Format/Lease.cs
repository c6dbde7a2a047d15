using System.Buffers.Binary;
using System.Text;
using Motley.Devices;
using Motley.Primitives;

namespace Motley.Format;

/// <summary>What a process keeps on a remote disk while it uses it, in the last block of the first label's mebibyte.</summary>
/// <param name="Token">New for each connection.</param>
/// <param name="Beat">Counts up for as long as the holder lives.</param>
/// <param name="Holder">The process and its host, for people to read.</param>
internal sealed record Lease(Guid Token, long Beat, string Holder)
{
    public const int OffsetBytes = DiskGeometry.LabelZoneBytes - Block.Bytes;

    private static readonly Range TokenField = 8..24;
    private static readonly Range BeatField = 24..32;
    private static readonly Range HolderField = 32..160;

    private static ReadOnlySpan<byte> Magic => "MtlClaim"u8;

    public static Lease New() => new(Guid.NewGuid(), 0, $"process {Environment.ProcessId} on {Environment.MachineName}");

    /// <summary>Null if the block holds no claim.</summary>
    public static Lease? Decode(ReadOnlySpan<byte> block) => !block.StartsWith(Magic) ? null : new(
        new Guid(block[TokenField], bigEndian: true),
        BinaryPrimitives.ReadInt64LittleEndian(block[BeatField]),
        string.Concat(Encoding.ASCII.GetString(block[HolderField]).Where(letter => !char.IsControl(letter))));

    /// <summary>Null if the disk has none, or cannot be read.</summary>
    public static async Task<Lease?> ReadAsync(IDisk disk)
    {
        var block = new byte[Block.Bytes];
        return await disk.ReadAsync(OffsetBytes, new Memory<byte>[] { block }) == IoStatus.Ok ? Decode(block) : null;
    }

    public byte[] Encode()
    {
        var block = new byte[Block.Bytes];
        Magic.CopyTo(block);
        Token.TryWriteBytes(block.AsSpan(TokenField), bigEndian: true, out _);
        BinaryPrimitives.WriteInt64LittleEndian(block.AsSpan(BeatField), Beat);
        Encoding.ASCII.GetBytes(Holder.AsSpan(0, Math.Min(Holder.Length, block.AsSpan(HolderField).Length)), block.AsSpan(HolderField));
        return block;
    }
}
