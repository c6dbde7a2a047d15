using System.Runtime.InteropServices;
using Motley.Coding;
using Motley.Coding.Kernels;

namespace Motley.Benchmarks.Kernels;

/// <summary>One stripe to encode, or to decode after losing as many data cells as it has parity cells.</summary>
internal sealed class Workload
{
    public const int DataCells = 8;
    public const int CellBytes = 64 << 10;

    private const int PageBytes = 4096;

    private readonly CodingMatrix matrix;
    private readonly Memory<byte>[] inputs;
    private readonly Memory<byte>[] outputs;
    private readonly Memory<byte>[] expected;

    private Workload(bool decode, int parityCells)
    {
        Name = $"{(decode ? "Decode" : "Encode")} {DataCells}+{parityCells}";
        var cells = PageAlignedCells(DataCells + (2 * parityCells));
        var (stripe, parity) = (cells[..^parityCells], cells[DataCells..^parityCells]);
        outputs = cells[^parityCells..];

        var random = new Random(1);
        Array.ForEach(stripe, cell => random.NextBytes(cell.Span));
        var encoder = Generator(DataCells, parityCells);
        new Isal(Isal.Fastest, encoder, stripe[..DataCells], parity).Apply();

        (matrix, inputs, expected) = decode
            ? (Generator(0, parityCells).Multiply(Generator(parityCells, DataCells).Invert()),
                stripe[parityCells..], stripe[..parityCells])
            : (encoder, stripe[..DataCells], parity);
    }

    public static IReadOnlyList<Workload> All { get; } = [new(false, 2), new(false, 3), new(true, 2), new(true, 3)];

    public string Name { get; }

    /// <summary>Returns the work as done by a kernel or by ISA-L, having checked that it gives the right bytes.</summary>
    public Action DoneBy(string coder)
    {
        var kernel = Kernel.All.SingleOrDefault(kernel => kernel.Name == coder);
        Action work = kernel is null
            ? new Isal(coder, matrix, inputs, outputs).Apply
            : () => matrix.Apply(inputs, outputs, kernel);

        Array.ForEach(outputs, cell => cell.Span.Clear());
        work();
        return outputs.Zip(expected).All(pair => pair.First.Span.SequenceEqual(pair.Second.Span))
            ? work
            : throw new InvalidOperationException($"{coder} gives the wrong bytes for {Name}.");
    }

    /// <summary>The matrix that makes a run of members of the stripe, data first and then parity, from its data.</summary>
    private static CodingMatrix Generator(int firstMember, int members) => new(members, DataCells,
    [
        .. from member in Enumerable.Range(firstMember, members)
           from data in Enumerable.Range(0, DataCells)
           select member < DataCells ? Convert.ToByte(member == data) : ReedSolomon.Coefficient(member - DataCells, data),
    ]);

    /// <summary>As direct I/O needs them. Such cells compete for cache sets, which is part of what is measured.</summary>
    private static Memory<byte>[] PageAlignedCells(int count)
    {
        var array = GC.AllocateArray<byte>((count * CellBytes) + PageBytes, pinned: true);
        var start = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(array, 0) & (PageBytes - 1));
        var cells = MemoryMarshal.CreateFromPinnedArray(array, start, count * CellBytes);
        return [.. Enumerable.Range(0, count).Select(i => cells.Slice(i * CellBytes, CellBytes))];
    }
}
