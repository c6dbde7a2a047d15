using System.Buffers.Binary;

namespace Motley.Format;

/// <summary>Writes the same bytes as <see cref="Fields"/> into a buffer, for the log, where a stream would be too slow.</summary>
internal ref struct FieldWriter(Span<byte> buffer)
{
    private readonly Span<byte> _buffer = buffer;

    public int WrittenBytes { get; private set; }

    public void Write(ulong bits)
    {
        BinaryPrimitives.WriteUInt64LittleEndian(_buffer[WrittenBytes..], bits);
        WrittenBytes += sizeof(ulong);
    }

    public void WriteNumbers(params ReadOnlySpan<long> numbers)
    {
        foreach (var number in numbers)
        {
            var rest = (ulong)number;
            for (; rest > 0x7F; rest >>= 7)
            {
                _buffer[WrittenBytes++] = (byte)(rest | 0x80);
            }

            _buffer[WrittenBytes++] = (byte)rest;
        }
    }
}
