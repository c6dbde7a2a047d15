using System.Runtime.CompilerServices;

namespace Motley.Coding.Kernels;

/// <summary>The one coding loop, written over <see cref="ILanes{TVector}"/>.</summary>
/// <remarks>
/// Each step takes two vectors from every source, so that a factor is loaded once for both, and keeps two sums for each row:
/// <code>
///              source 0   source 1   ...
/// row 0        f00 [a|b] + f01 [a|b] + ...  ->  target 0 [a|b]
/// row 1        f10 [a|b] + f11 [a|b] + ...  ->  target 1 [a|b]
/// </code>
/// The JIT compiles a generic method afresh for each struct that it is given. The shape of a pass is therefore passed as types:
/// the tests on it vanish, and the sums stay in registers.
/// </remarks>
internal sealed unsafe class VectorKernel<TVector, TLanes>(string name) : Kernel(name)
    where TVector : unmanaged
    where TLanes : struct, ILanes<TVector>
{
    public override bool IsSupported => TLanes.IsSupported;

    protected override int VectorBytes => sizeof(TVector);

    private static int StepBytes => 2 * sizeof(TVector);

    public override void Run(Pass pass, byte** sources, byte** targets, int lengthBytes)
    {
        if (lengthBytes < StepBytes)
        {
            RunByteByByte(pass, sources, targets, lengthBytes);
        }
        else if (pass.FirstRow != FirstRow.Products)
        {
            Run<One>(pass, sources, targets, lengthBytes);
        }
        else
        {
            Run<Zero>(pass, sources, targets, lengthBytes);
        }
    }

    private static void Run<TXorRows>(Pass pass, byte** sources, byte** targets, int lengthBytes)
        where TXorRows : struct, ICount
    {
        delegate*<Pass, Factor*, byte**, byte**, nint, void> sweep = pass.Rows switch
        {
            1 => &Sweep<One, TXorRows>,
            2 => &Sweep<Two, TXorRows>,
            3 => &Sweep<Three, TXorRows>,
            _ => &Sweep<Four, TXorRows>,
        };

        fixed (Factor* factors = pass.Factors)
        {
            sweep(pass, factors, sources, targets, lengthBytes);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Sweep<TRows, TXorRows>(Pass pass, Factor* factors, byte** sources, byte** targets, nint lengthBytes)
        where TRows : struct, ICount
        where TXorRows : struct, ICount
    {
        byte** xoredEnd = sources + pass.XoredSources, sourcesEnd = sources + pass.Sources;
        var isRemainder = pass.FirstRow == FirstRow.Remainder;
        var lastStep = lengthBytes - StepBytes;
        for (nint next = 0; next < lengthBytes; next += StepBytes)
        {
            // A ragged end is covered by stepping back. Targets are never sources, so computing a byte twice is harmless.
            var offset = Math.Min(next, lastStep);
            Pair sum0 = default, sum1 = default, sum2 = default, sum3 = default;
            var factor = factors;
            for (var source = sources; source < sourcesEnd; source++, factor += TRows.Value)
            {
                var bytes = Pair.Load(*source + offset);
                if (TXorRows.Value > 0 && source < xoredEnd)
                {
                    sum0.Add(bytes);
                }

                Operand<TVector> a = TLanes.Prepare(bytes.A), b = TLanes.Prepare(bytes.B);
                if (TXorRows.Value == 0)
                {
                    sum0.AddProduct(factor, a, b);
                }

                if (TRows.Value > 1)
                {
                    sum1.AddProduct(factor + 1, a, b);
                }

                if (TRows.Value > 2)
                {
                    sum2.AddProduct(factor + 2, a, b);
                }

                if (TRows.Value > 3)
                {
                    sum3.AddProduct(factor + 3, a, b);
                }
            }

            if (TXorRows.Value > 0 && isRemainder)
            {
                sum0.Add(sum1);
                sum0.Add(sum2);
                sum0.Add(sum3);
            }

            sum0.Store(targets[0] + offset);
            if (TRows.Value > 1)
            {
                sum1.Store(targets[1] + offset);
            }

            if (TRows.Value > 2)
            {
                sum2.Store(targets[2] + offset);
            }

            if (TRows.Value > 3)
            {
                sum3.Store(targets[3] + offset);
            }
        }
    }

    private static void RunByteByByte(Pass pass, byte** sources, byte** targets, int lengthBytes)
    {
        for (var row = 0; row < pass.Rows; row++)
        {
            for (var offset = 0; offset < lengthBytes; offset++)
            {
                byte sum = 0;
                for (var source = 0; source < pass.Sources; source++)
                {
                    sum ^= Gf256.Multiply(pass.Factors[(source * pass.Rows) + row].Value, sources[source][offset]);
                }

                targets[row][offset] = sum;
            }
        }
    }

    /// <summary>The two vectors of one step.</summary>
    private struct Pair(TVector a, TVector b)
    {
        public TVector A = a;
        public TVector B = b;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Pair Load(byte* address) =>
            new(Unsafe.ReadUnaligned<TVector>(address), Unsafe.ReadUnaligned<TVector>(address + sizeof(TVector)));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Store(byte* address)
        {
            Unsafe.WriteUnaligned(address, A);
            Unsafe.WriteUnaligned(address + sizeof(TVector), B);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(Pair other)
        {
            A = TLanes.Xor(A, other.A);
            B = TLanes.Xor(B, other.B);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void AddProduct(Factor* factor, Operand<TVector> a, Operand<TVector> b)
        {
            var prepared = TLanes.Prepare(factor);
            A = TLanes.Xor(A, TLanes.Multiply(prepared, a));
            B = TLanes.Xor(B, TLanes.Multiply(prepared, b));
        }
    }
}
