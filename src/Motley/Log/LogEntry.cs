using Motley.Checksums;
using Motley.Format;
using Motley.Layouts;

namespace Motley.Log;

/// <summary>A <see cref="RowUpdate"/> as one disk logs it. It can be read without its group, which may be gone by then.</summary>
/// <param name="Group">The group's id.</param>
/// <param name="Row">The row's number in the group.</param>
/// <param name="Changed">See <see cref="RowUpdate"/>.</param>
/// <param name="Replaced">See <see cref="RowUpdate"/>.</param>
/// <param name="Carried">The cells whose bytes are among the record's blocks.</param>
/// <param name="PageWasBlank">See <see cref="RowUpdate"/>.</param>
/// <param name="Image">The checksum of the page image that comes before those cells, or zero if there is none.</param>
/// <param name="Sums">The new checksums of all the row's cells.</param>
internal readonly record struct LogEntry(
    long Group, int Row, CellSet Changed, CellSet Replaced, CellSet Carried, bool PageWasBlank, Checksum Image, ArraySegment<Checksum> Sums)
{
    private const int BlankFlag = 1;
    private const int ImageFlag = 2;

    public int Blocks => Carried.Count + (Image.IsZero ? 0 : 1);

    public int MostBytes => 56 + (Sums.Count / 64 * 30) + (Sums.Count * sizeof(ulong));

    public static LogEntry Read(BinaryReader reader)
    {
        var (group, row, flags) = (reader.ReadLong(), reader.ReadInt(), reader.ReadInt());
        var image = (flags & ImageFlag) != 0 ? Sum() : Checksum.Zero;
        var sums = reader.ReadList(Sum);
        return new LogEntry(group, row, Cells(), Cells(), Cells(), (flags & BlankFlag) != 0, image, sums);

        CellSet Cells() => new([.. Enumerable.Range(0, WordsOf(sums.Length)).Select(_ => (ulong)reader.ReadLong())]);

        Checksum Sum() => new(reader.ReadUInt64());
    }

    public void Write(ref FieldWriter writer)
    {
        writer.WriteNumbers(Group, Row, (PageWasBlank ? BlankFlag : 0) | (Image.IsZero ? 0 : ImageFlag));
        if (!Image.IsZero)
        {
            writer.Write(Image.Bits);
        }

        writer.WriteNumbers(Sums.Count);
        foreach (var sum in Sums.AsSpan())
        {
            writer.Write(sum.Bits);
        }

        foreach (var cells in (ReadOnlySpan<CellSet>)[Changed, Replaced, Carried])
        {
            for (var word = 0; word < WordsOf(Sums.Count); word++)
            {
                writer.WriteNumbers((long)cells.Word(word));
            }
        }
    }

    private static int WordsOf(int cells) => (cells + 63) / 64;
}
