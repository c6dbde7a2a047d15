using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Motley.Coding.Kernels;
using Perfolizer.Horology;

namespace Motley.Benchmarks.Kernels;

/// <summary>Runs <see cref="KernelBenchmark"/> and prints each kernel's speed beside ISA-L's.</summary>
internal static class KernelReport
{
    public static int Run()
    {
        if (!Isal.IsInstalled)
        {
            Console.Error.WriteLine("ISA-L is the baseline, and it is not installed. On Debian: apt-get install libisal2");
            return 1;
        }

        var job = Job.Default
            .WithToolchain(InProcessEmitToolchain.Instance)
            .WithIterationTime(TimeInterval.FromMilliseconds(50))
            .WithWarmupCount(3)
            .WithIterationCount(15);
        var log = new AccumulationLogger();
        var config = ManualConfig.CreateEmpty().AddJob(job).AddLogger(log).WithOptions(ConfigOptions.DisableLogFile)
            .WithArtifactsPath(Path.Combine(AppContext.BaseDirectory, "results"));

        Console.WriteLine("Checking each kernel's bytes against ISA-L's, then measuring. This takes about a minute.");
        var summary = BenchmarkRunner.Run<KernelBenchmark>(config);
        if (summary.Reports.IsEmpty || summary.Reports.Any(report => report.ResultStatistics is null))
        {
            Console.Error.WriteLine(log.GetLog());
            return 1;
        }

        Print(summary);
        return 0;
    }

    private static void Print(Summary summary)
    {
        // Bytes for each nanosecond are gigabytes for each second.
        var speeds = summary.Reports.ToDictionary(
            report => (Parameter(report, nameof(KernelBenchmark.Work)), Parameter(report, nameof(KernelBenchmark.Coder))),
            report => Workload.DataCells * Workload.CellBytes / report.ResultStatistics!.Median);

        var processor = summary.HostEnvironmentInfo.Cpu.Value.ProcessorName;
        Console.WriteLine($"\n{processor}, one core, {Workload.CellBytes >> 10} KiB cells, one stripe reused from cache.");
        Console.WriteLine("Median GB/s of data, and its ratio to ISA-L. Where marked *, both are held to AVX2.\n");
        Console.WriteLine($"{"",-12}{string.Concat(KernelBenchmark.Workloads.Select(work => $"{work,16}"))}");
        foreach (var coder in KernelBenchmark.Coders)
        {
            var (baseline, mark) = coder is "avx2" or Isal.Avx2 ? (Isal.Avx2, " *") : (Isal.Fastest, "");
            var cells = KernelBenchmark.Workloads
                .Select(work => $"{speeds[(work, coder)],9:F1} {speeds[(work, coder)] / speeds[(work, baseline)],5:F2}x");
            Console.WriteLine($"{coder + mark,-12}{string.Concat(cells)}");
        }

        Console.WriteLine($"\nOn this CPU Motley uses {Kernel.Fastest}.");
        foreach (var kernel in Kernel.All.Where(kernel => !kernel.IsSupported))
        {
            Console.WriteLine($"Skipped {kernel}: this CPU cannot run it.");
        }
    }

    private static string Parameter(BenchmarkReport report, string name) => (string)report.BenchmarkCase.Parameters[name];
}
