using System.Buffers.Binary;
using System.IO.Hashing;

namespace Motley.Format;

/// <summary>Checks a frame's seal as its blocks go by, so that a length which is mere garbage takes no memory.</summary>
internal sealed class SealCheck
{
    private readonly XxHash3 _body = new();
    private readonly byte[] _header = new byte[Frame.HeaderBytes];
    private long _bytesLeft;

    public bool IsComplete => _bytesLeft == 0;

    public void Start(ReadOnlySpan<byte> firstBlock)
    {
        firstBlock[..Frame.HeaderBytes].CopyTo(_header);
        _bytesLeft = BinaryPrimitives.ReadUInt32LittleEndian(firstBlock[4..]);
        _body.Reset();
        Add(firstBlock[Frame.HeaderBytes..]);
    }

    public void Add(ReadOnlySpan<byte> block)
    {
        var length = (int)Math.Min(_bytesLeft, block.Length);
        _body.Append(block[..length]);
        _bytesLeft -= length;
    }

    public bool Holds(ulong salt) => IsComplete && Frame.SealOf(_header) == Frame.Seal(_header, _body.GetCurrentHashAsUInt64(), salt);
}
