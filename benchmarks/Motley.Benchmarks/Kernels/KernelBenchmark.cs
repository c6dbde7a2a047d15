using System.Runtime.Intrinsics.X86;
using BenchmarkDotNet.Attributes;
using Motley.Coding.Kernels;

namespace Motley.Benchmarks.Kernels;

public class KernelBenchmark
{
    private Action work = null!;

    public static IEnumerable<string> Workloads => Workload.All.Select(workload => workload.Name);

    public static IEnumerable<string> Coders =>
    [
        .. Avx2.IsSupported ? [Isal.Fastest, Isal.Avx2] : (string[])[Isal.Fastest],
        .. Kernel.All.Where(kernel => kernel.IsSupported).Select(kernel => kernel.Name),
    ];

    [ParamsSource(nameof(Workloads))]
    public string Work { get; set; } = "";

    [ParamsSource(nameof(Coders))]
    public string Coder { get; set; } = "";

    [GlobalSetup]
    public void SetUp() => work = Workload.All.Single(workload => workload.Name == Work).DoneBy(Coder);

    [Benchmark]
    public void Apply() => work();
}
