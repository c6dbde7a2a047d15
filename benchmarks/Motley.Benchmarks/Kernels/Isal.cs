using System.Runtime.InteropServices;
using Motley.Coding;

namespace Motley.Benchmarks.Kernels;

/// <summary>Intel's ISA-L, set up to apply one matrix to one set of pinned buffers.</summary>
internal sealed unsafe partial class Isal
{
    /// <summary>Whatever the library picks for this CPU.</summary>
    public const string Fastest = "ISA-L";

    /// <summary>What it would pick on a CPU with AVX2 alone.</summary>
    public const string Avx2 = "ISA-L AVX2";

    private const string Library = "libisal.so.2";
    private const int TableBytesPerCoefficient = 32;

    private readonly byte[] tables;
    private readonly nint[] inputs;
    private readonly nint[] outputs;
    private readonly int lengthBytes;
    private readonly bool avx2;

    public Isal(string variant, CodingMatrix matrix, Memory<byte>[] inputs, Memory<byte>[] outputs)
    {
        this.inputs = Array.ConvertAll(inputs, AddressOf);
        this.outputs = Array.ConvertAll(outputs, AddressOf);
        lengthBytes = outputs[0].Length;
        avx2 = variant == Avx2;

        // From version 2.31 the usual tables are in a form for GFNI on CPUs that have it, which the AVX2 code cannot read.
        byte[] coefficients = [.. Enumerable.Range(0, matrix.Outputs).SelectMany(row => matrix.Row(row).ToArray())];
        tables = new byte[coefficients.Length * TableBytesPerCoefficient];
        if (avx2)
        {
            for (var i = 0; i < coefficients.Length; i++)
            {
                InitShuffleTable(coefficients[i], tables.AsSpan(i * TableBytesPerCoefficient));
            }
        }
        else
        {
            InitTables(matrix.Inputs, matrix.Outputs, coefficients, tables);
        }
    }

    public static bool IsInstalled => NativeLibrary.TryLoad(Library, out _);

    public void Apply()
    {
        if (avx2)
        {
            EncodeAvx2(lengthBytes, inputs.Length, outputs.Length, tables, inputs, outputs);
        }
        else
        {
            Encode(lengthBytes, inputs.Length, outputs.Length, tables, inputs, outputs);
        }
    }

    private static nint AddressOf(Memory<byte> pinned)
    {
        using var handle = pinned.Pin();
        return (nint)handle.Pointer;
    }

    [LibraryImport(Library, EntryPoint = "ec_init_tables")]
    private static partial void InitTables(int inputs, int outputs, byte[] coefficients, Span<byte> tables);

    [LibraryImport(Library, EntryPoint = "gf_vect_mul_init")]
    private static partial void InitShuffleTable(byte coefficient, Span<byte> table);

    [LibraryImport(Library, EntryPoint = "ec_encode_data")]
    private static partial void Encode(int lengthBytes, int inputs, int outputs, byte[] tables, nint[] sources, nint[] targets);

    [LibraryImport(Library, EntryPoint = "ec_encode_data_avx2")]
    private static partial void EncodeAvx2(
        int lengthBytes, int inputs, int outputs, byte[] tables, nint[] sources, nint[] targets);
}
