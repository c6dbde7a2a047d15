using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace Motley.Coding.Kernels;

/// <summary>One side of a product, prepared for an instruction set.</summary>
internal readonly struct Operand<TVector>(TVector low, TVector high = default)
    where TVector : unmanaged
{
    public readonly TVector Low = low;
    public readonly TVector High = high;
}

/// <summary>Field arithmetic on every byte of a vector, in one instruction set.</summary>
/// <remarks>
/// A product has two operands, and each is prepared apart so that the work can be shared: a factor between vectors, a vector
/// between rows. Shuffles use a low and a high half of each. The others use only the low one, and the JIT drops the rest.
/// </remarks>
internal unsafe interface ILanes<TVector>
    where TVector : unmanaged
{
    static abstract bool IsSupported { get; }

    static abstract TVector Xor(TVector left, TVector right);

    static abstract Operand<TVector> Prepare(Factor* factor);

    static abstract Operand<TVector> Prepare(TVector bytes);

    static abstract TVector Multiply(Operand<TVector> factor, Operand<TVector> bytes);
}

internal readonly unsafe struct Gfni512Lanes : ILanes<Vector512<byte>>
{
    public static bool IsSupported => Gfni.V512.IsSupported;

    public static Vector512<byte> Xor(Vector512<byte> left, Vector512<byte> right) => left ^ right;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector512<byte>> Prepare(Factor* factor) => new(Vector512.Create(factor->BitMatrix).AsByte());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector512<byte>> Prepare(Vector512<byte> bytes) => new(bytes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<byte> Multiply(Operand<Vector512<byte>> factor, Operand<Vector512<byte>> bytes) =>
        Gfni.V512.GaloisFieldAffineTransform(bytes.Low, factor.Low, 0);
}

internal readonly unsafe struct Gfni256Lanes : ILanes<Vector256<byte>>
{
    public static bool IsSupported => Gfni.V256.IsSupported && Avx2.IsSupported;

    public static Vector256<byte> Xor(Vector256<byte> left, Vector256<byte> right) => left ^ right;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector256<byte>> Prepare(Factor* factor) => new(Vector256.Create(factor->BitMatrix).AsByte());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector256<byte>> Prepare(Vector256<byte> bytes) => new(bytes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<byte> Multiply(Operand<Vector256<byte>> factor, Operand<Vector256<byte>> bytes) =>
        Gfni.V256.GaloisFieldAffineTransform(bytes.Low, factor.Low, 0);
}

internal readonly unsafe struct Avx512Lanes : ILanes<Vector512<byte>>
{
    public static bool IsSupported => Avx512BW.IsSupported;

    public static Vector512<byte> Xor(Vector512<byte> left, Vector512<byte> right) => left ^ right;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector512<byte>> Prepare(Factor* factor) => new(
        Avx512F.BroadcastVector128ToVector512((uint*)&factor->LowProducts).AsByte(),
        Avx512F.BroadcastVector128ToVector512((uint*)&factor->HighProducts).AsByte());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector512<byte>> Prepare(Vector512<byte> bytes) =>
        new(bytes & Vector512.Create((byte)15), (bytes.AsUInt16() >>> 4).AsByte() & Vector512.Create((byte)15));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<byte> Multiply(Operand<Vector512<byte>> factor, Operand<Vector512<byte>> bytes) =>
        Avx512BW.Shuffle(factor.Low, bytes.Low) ^ Avx512BW.Shuffle(factor.High, bytes.High);
}

internal readonly unsafe struct Avx2Lanes : ILanes<Vector256<byte>>
{
    public static bool IsSupported => Avx2.IsSupported;

    public static Vector256<byte> Xor(Vector256<byte> left, Vector256<byte> right) => left ^ right;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector256<byte>> Prepare(Factor* factor) => new(
        Avx2.BroadcastVector128ToVector256((byte*)&factor->LowProducts),
        Avx2.BroadcastVector128ToVector256((byte*)&factor->HighProducts));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector256<byte>> Prepare(Vector256<byte> bytes) =>
        new(bytes & Vector256.Create((byte)15), (bytes.AsUInt16() >>> 4).AsByte() & Vector256.Create((byte)15));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<byte> Multiply(Operand<Vector256<byte>> factor, Operand<Vector256<byte>> bytes) =>
        Avx2.Shuffle(factor.Low, bytes.Low) ^ Avx2.Shuffle(factor.High, bytes.High);
}

/// <summary>For the Atoms and Celerons in small file servers, which lack AVX.</summary>
internal readonly unsafe struct Ssse3Lanes : ILanes<Vector128<byte>>
{
    public static bool IsSupported => Ssse3.IsSupported;

    public static Vector128<byte> Xor(Vector128<byte> left, Vector128<byte> right) => left ^ right;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector128<byte>> Prepare(Factor* factor) => new(factor->LowProducts, factor->HighProducts);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector128<byte>> Prepare(Vector128<byte> bytes) =>
        new(bytes & Vector128.Create((byte)15), (bytes.AsUInt16() >>> 4).AsByte() & Vector128.Create((byte)15));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<byte> Multiply(Operand<Vector128<byte>> factor, Operand<Vector128<byte>> bytes) =>
        Ssse3.Shuffle(factor.Low, bytes.Low) ^ Ssse3.Shuffle(factor.High, bytes.High);
}

internal readonly unsafe struct AdvSimdLanes : ILanes<Vector128<byte>>
{
    public static bool IsSupported => AdvSimd.Arm64.IsSupported;

    public static Vector128<byte> Xor(Vector128<byte> left, Vector128<byte> right) => left ^ right;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector128<byte>> Prepare(Factor* factor) => new(factor->LowProducts, factor->HighProducts);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Operand<Vector128<byte>> Prepare(Vector128<byte> bytes) =>
        new(bytes & Vector128.Create((byte)15), bytes >>> 4);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<byte> Multiply(Operand<Vector128<byte>> factor, Operand<Vector128<byte>> bytes) =>
        AdvSimd.Arm64.VectorTableLookup(factor.Low, bytes.Low) ^ AdvSimd.Arm64.VectorTableLookup(factor.High, bytes.High);
}

/// <summary>Eight bytes in an ordinary register.</summary>
internal readonly unsafe struct PortableLanes : ILanes<ulong>
{
    private const ulong LowestBits = 0x0101_0101_0101_0101;

    public static bool IsSupported => true;

    public static ulong Xor(ulong left, ulong right) => left ^ right;

    public static Operand<ulong> Prepare(Factor* factor) => new(factor->BitProducts);

    public static Operand<ulong> Prepare(ulong bytes) => new(bytes);

    public static ulong Multiply(Operand<ulong> factor, Operand<ulong> bytes)
    {
        ulong product = 0;
        for (var bit = 0; bit < 8; bit++)
        {
            // Each byte is now 0 or 1, so an integer multiply cannot carry into its neighbour.
            product ^= ((bytes.Low >> bit) & LowestBits) * (byte)(factor.Low >> (8 * bit));
        }

        return product;
    }
}
