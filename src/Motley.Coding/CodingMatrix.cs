using Motley.Coding.Kernels;

namespace Motley.Coding;

/// <summary>
/// A matrix over <see cref="Gf256"/>, ready to be applied to buffers. Encoding, decoding and updating parity are all this one
/// operation with different coefficients. It is immutable, so any number of threads may apply it at once.
/// </summary>
internal sealed class CodingMatrix
{
    /// <summary>Applying a matrix takes a stack frame for each input.</summary>
    public const int MaxInputs = 1024;

    private readonly byte[] coefficients;
    private readonly Pass[] passes;

    /// <summary>Takes the coefficients row by row: those of output 0 come first.</summary>
    public CodingMatrix(int outputs, int inputs, ReadOnlySpan<byte> coefficients)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(outputs);
        ArgumentOutOfRangeException.ThrowIfNegative(inputs);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(inputs, MaxInputs);
        ArgumentOutOfRangeException.ThrowIfNotEqual(coefficients.Length, (long)outputs * inputs);

        Outputs = outputs;
        Inputs = inputs;
        this.coefficients = coefficients.ToArray();
        passes = Pass.Plan(this);
    }

    public int Outputs { get; }

    public int Inputs { get; }

    public byte this[int output, int input] => Row(output)[input];

    public ReadOnlySpan<byte> Row(int output)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)output, (uint)Outputs, nameof(output));
        return coefficients.AsSpan(output * Inputs, Inputs);
    }

    /// <summary>
    /// Sets each output to the sum of the inputs times its row. The buffers have one length, and no output overlaps an input.
    /// </summary>
    public void Apply(ReadOnlySpan<Memory<byte>> inputs, ReadOnlySpan<Memory<byte>> outputs) =>
        Apply(inputs, outputs, Kernel.Fastest);

    public void Apply(ReadOnlySpan<Memory<byte>> inputs, ReadOnlySpan<Memory<byte>> outputs, Kernel kernel)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(inputs.Length, Inputs);
        ArgumentOutOfRangeException.ThrowIfNotEqual(outputs.Length, Outputs);
        foreach (var pass in passes)
        {
            pass.Run(inputs, outputs, kernel);
        }
    }

    /// <summary>The matrix that does what applying <paramref name="right"/> and then this one does.</summary>
    public CodingMatrix Multiply(CodingMatrix right)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(right.Outputs, Inputs);

        var product = new byte[Outputs * right.Inputs];
        for (var output = 0; output < Outputs; output++)
        {
            for (var input = 0; input < Inputs; input++)
            {
                AddMultiple(product.AsSpan(output * right.Inputs, right.Inputs), right.Row(input), this[output, input]);
            }
        }

        return new CodingMatrix(Outputs, right.Inputs, product);
    }

    /// <summary>The matrix that undoes this one, by Gauss-Jordan elimination.</summary>
    /// <exception cref="InvalidOperationException">The matrix is singular, or not square.</exception>
    public CodingMatrix Invert()
    {
        var size = Inputs;
        if (Outputs != size)
        {
            throw new InvalidOperationException($"A {Outputs}x{Inputs} matrix is not square, so it has no inverse.");
        }

        // The steps that turn the left half of [ this | identity ] into the identity turn the right half into the inverse.
        var rows = new byte[size][];
        for (var row = 0; row < size; row++)
        {
            rows[row] = [.. Row(row), .. new byte[size]];
            rows[row][size + row] = 1;
        }

        for (var column = 0; column < size; column++)
        {
            Eliminate(rows, column);
        }

        return new CodingMatrix(size, size, [.. rows.SelectMany(row => row[size..])]);
    }

    /// <summary>Leaves a one on the diagonal of <paramref name="column"/>, and zeros above and below it.</summary>
    private static void Eliminate(byte[][] rows, int column)
    {
        var pivot = Array.FindIndex(rows, column, row => row[column] != 0);
        if (pivot < 0)
        {
            throw new InvalidOperationException($"The matrix is singular: column {column} depends on those before it.");
        }

        var unit = new byte[rows[pivot].Length];
        AddMultiple(unit, rows[pivot], Gf256.Inverse(rows[pivot][column]));
        (rows[pivot], rows[column]) = (rows[column], rows[pivot]);
        foreach (var row in rows)
        {
            AddMultiple(row, unit, row[column]);
        }

        rows[column] = unit;
    }

    private static void AddMultiple(Span<byte> sum, ReadOnlySpan<byte> row, byte factor)
    {
        for (var i = 0; i < sum.Length; i++)
        {
            sum[i] ^= Gf256.Multiply(factor, row[i]);
        }
    }
}
