using System.Runtime.Intrinsics;

namespace Motley.Coding.Kernels;

/// <summary>One way of running a pass. All kernels give the same bytes; they differ in the CPU they need.</summary>
internal abstract class Kernel(string name)
{
    /// <summary>Every kernel, whether this CPU can run it or not, fastest first.</summary>
    public static IReadOnlyList<Kernel> All { get; } =
    [
        new VectorKernel<Vector512<byte>, Gfni512Lanes>("gfni512"),
        new VectorKernel<Vector256<byte>, Gfni256Lanes>("gfni256"),
        new VectorKernel<Vector512<byte>, Avx512Lanes>("avx512"),
        new VectorKernel<Vector256<byte>, Avx2Lanes>("avx2"),
        new VectorKernel<Vector128<byte>, Ssse3Lanes>("ssse3"),
        new VectorKernel<Vector128<byte>, AdvSimdLanes>("advsimd"),
        new VectorKernel<ulong, PortableLanes>("portable"),
    ];

    /// <summary>The runtime reports 512-bit vectors as not accelerated on CPUs that lower their clock to run them.</summary>
    public static Kernel Fastest { get; } =
        All.First(kernel => kernel.IsSupported && (kernel.VectorBytes < 64 || Vector512.IsHardwareAccelerated));

    public string Name { get; } = name;

    public abstract bool IsSupported { get; }

    protected abstract int VectorBytes { get; }

    public static Kernel Named(string name) => All.Single(kernel => kernel.Name == name);

    public abstract unsafe void Run(Pass pass, byte** sources, byte** targets, int lengthBytes);

    public override string ToString() => Name;
}
