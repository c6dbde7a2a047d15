using Motley.Primitives;

namespace Motley.Cli.Demo;

/// <summary>Silent damage to a disk file: one flipped bit in each of some blocks that hold a volume's data.</summary>
internal sealed class BitRot
{
    private readonly string _path;
    private readonly Dictionary<long, byte[]> _originals = [];

    private BitRot(string path) => _path = path;

    public int Blocks => _originals.Count;

    /// <summary>Finds the data by its content, and so knows nothing of where Motley puts it.</summary>
    public static BitRot Inflict(string path, byte[] data, int blocks)
    {
        var starts = Enumerable.Range(0, data.Length / Block.Bytes)
            .Select(block => BitConverter.ToUInt128(data, block * Block.Bytes)).ToHashSet();
        var rot = new BitRot(path);
        using var disk = File.OpenHandle(path, FileMode.Open, FileAccess.ReadWrite);
        var (block, sizeBytes) = (new byte[Block.Bytes], RandomAccess.GetLength(disk));
        for (var offsetBytes = 0L; offsetBytes < sizeBytes && rot.Blocks < blocks; offsetBytes += Block.Bytes)
        {
            RandomAccess.Read(disk, block, offsetBytes);
            if (starts.Contains(BitConverter.ToUInt128(block)))
            {
                rot._originals.Add(offsetBytes, [.. block]);
                block[Random.Shared.Next(block.Length)] ^= 1;
                RandomAccess.Write(disk, block, offsetBytes);
            }
        }

        return rot;
    }

    /// <summary>How many of the damaged blocks hold their old bytes again.</summary>
    public int CountRepaired()
    {
        using var disk = File.OpenHandle(_path);
        var block = new byte[Block.Bytes];
        return _originals.Count(old => RandomAccess.Read(disk, block, old.Key) > 0 && block.SequenceEqual(old.Value));
    }
}
