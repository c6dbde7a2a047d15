using System.Runtime.InteropServices;
using Motley.Benchmarks.Serving;
using Motley.Coding.Kernels;

namespace Motley.Benchmarks.Comparing;

/// <summary>Says what the figures were measured on.</summary>
internal static class Hardware
{
    public static string Machine =>
        $"{Processor}, {Environment.ProcessorCount} cores, {ProcFile.Number("meminfo", "MemTotal") / (1 << 20):F0} GiB. " +
        $"Linux {Environment.OSVersion.Version.ToString(3)}, {RuntimeInformation.FrameworkDescription}. " +
        $"Motley codes with {Kernel.Fastest}. The load average is {File.ReadAllText("/proc/loadavg").Split(' ')[0]}.";

    private static string Processor => ProcFile.Text("cpuinfo", "model name") is { } name
        ? $"{name} (family {ProcFile.Text("cpuinfo", "cpu family")}, model {ProcFile.Text("cpuinfo", "model")})"
        : $"{RuntimeInformation.ProcessArchitecture}";

    public static string Storage(Settings settings) => settings.IsInMemory
        ? $"{settings.Folder}, in memory"
        : $"{settings.Folder}, on a disk. The targets are set for tmpfs, and are shown here only to compare";
}
