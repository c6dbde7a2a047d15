using System.Runtime.CompilerServices;

namespace Motley.Coding.Kernels;

/// <summary>How the first row of a <see cref="Pass"/> is computed. The others are always sums of products.</summary>
internal enum FirstRow
{
    Products,

    /// <summary>Its factors are zeros and ones, as in the first row of parity, so it is the XOR of some sources.</summary>
    Xor,

    /// <summary>
    /// All the rows together are the XOR of some sources, as are data cells that are decoded with the first parity's help. So it is what
    /// remains of that once the other rows are taken away.
    /// </summary>
    Remainder,
}

/// <summary>A few neighbouring rows of a matrix, whose outputs are computed together in one sweep over their inputs.</summary>
/// <remarks>
/// Loading an input costs more than multiplying it, so a pass keeps as many sums as fit in registers. It leaves out the inputs
/// that none of its rows use, and where it can, sums its <see cref="FirstRow"/> without multiplying. A matrix of zeros and ones
/// gets a pass for each row, and so is computed by XOR alone.
/// </remarks>
internal sealed unsafe class Pass
{
    public const int MaxRows = 4;

    private readonly int firstOutput;
    private readonly int[] usedInputs;

    private Pass(CodingMatrix matrix, int[] rows)
    {
        firstOutput = rows[0];
        Rows = rows.Length;
        int[] used = [.. Enumerable.Range(0, matrix.Inputs).Where(input => rows.Any(row => matrix[row, input] != 0))];
        FirstRow = used.All(input => matrix[firstOutput, input] <= 1) ? FirstRow.Xor
            : used.All(input => ColumnSum(input) <= 1) ? FirstRow.Remainder
            : FirstRow.Products;
        usedInputs = [.. Array.FindAll(used, IsXored), .. Array.FindAll(used, input => !IsXored(input))];
        XoredSources = used.Count(IsXored);
        Factors = [.. usedInputs.SelectMany(input => rows.Select(row => Factor.Of(matrix[row, input])))];

        int ColumnSum(int input) => rows.Aggregate(0, (sum, row) => sum ^ matrix[row, input]);

        bool IsXored(int input) => (FirstRow == FirstRow.Remainder ? ColumnSum(input) : matrix[firstOutput, input]) == 1;
    }

    public int Rows { get; }

    public int Sources => usedInputs.Length;

    public FirstRow FirstRow { get; }

    /// <summary>How many sources are in the XOR that gives the first row, if one does. They come first.</summary>
    public int XoredSources { get; }

    /// <summary>In the order that a kernel wants them: every row's factor for source 0, then for source 1.</summary>
    public Factor[] Factors { get; }

    public static Pass[] Plan(CodingMatrix matrix)
    {
        var rows = Enumerable.Range(0, matrix.Outputs);
        var xorOnly = rows.All(row => !matrix.Row(row).ContainsAnyExcept((byte)0, (byte)1));
        return [.. rows.Chunk(xorOnly ? 1 : MaxRows).Select(chunk => new Pass(matrix, chunk))];
    }

    [SkipLocalsInit]
    public void Run(ReadOnlySpan<Memory<byte>> inputs, ReadOnlySpan<Memory<byte>> outputs, Kernel kernel)
    {
        var addresses = stackalloc byte*[Sources + Rows];
        var call = new Call(this, kernel, inputs, outputs, addresses);
        call.PinFrom(0);
    }

    /// <summary>One run of a pass. Its buffers are numbered with the sources first and the targets after them.</summary>
    private readonly ref struct Call(
        Pass pass, Kernel kernel, ReadOnlySpan<Memory<byte>> inputs, ReadOnlySpan<Memory<byte>> outputs, byte** addresses)
    {
        private readonly ReadOnlySpan<Memory<byte>> inputs = inputs;
        private readonly ReadOnlySpan<Memory<byte>> outputs = outputs;
        private readonly int lengthBytes = outputs[0].Length;

        /// <summary>Recursion holds any number of buffers with <c>fixed</c>, which unlike a GC handle costs nothing.</summary>
        public void PinFrom(int index)
        {
            var sources = pass.Sources;
            if (index == sources + pass.Rows)
            {
                kernel.Run(pass, addresses, addresses + sources, lengthBytes);
                return;
            }

            var buffer = index < sources ? inputs[pass.usedInputs[index]] : outputs[pass.firstOutput + index - sources];
            ArgumentOutOfRangeException.ThrowIfNotEqual(buffer.Length, lengthBytes);
            fixed (byte* address = buffer.Span)
            {
                addresses[index] = address;
                PinFrom(index + 1);
            }
        }
    }
}
