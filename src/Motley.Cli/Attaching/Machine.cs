using System.Diagnostics;
using Motley.Devices.Linux;

namespace Motley.Cli.Attaching;

/// <summary>The kernel's block devices, and the programs that set them up.</summary>
/// <param name="root">The folder that holds <c>sys</c> and <c>dev</c>.</param>
/// <param name="searchPath">Where programs are, in the form of <c>$PATH</c>.</param>
internal sealed class Machine(string root, string searchPath)
{
    /// <summary>After <c>su</c>, and under cron, the administrator's programs are not on the path.</summary>
    public static Machine Local => new("/", $"{Environment.GetEnvironmentVariable("PATH")}:/usr/sbin:/sbin");

    public static string BootId => KernelFiles.Text("/proc/sys/kernel/random/boot_id");

    public string PathOf(string absolute) => Path.Join(root, absolute.TrimStart('/'));

    /// <summary>One of a device's files in /sys, which is empty if the device lacks it.</summary>
    public string Attribute(string device, string name) => KernelFiles.Text(PathOf($"/sys/block/{Path.GetFileName(device)}/{name}"));

    public bool Has(string program) => Find(program) is not null;

    public string Require(string program, string package) => Find(program) ?? throw new MotleyException(
        MotleyError.Unavailable,
        $"This needs the program {program}, which was not found. Install it, and try again. On Debian: apt-get install {package}");

    /// <summary>Runs a program to its end, and returns what it printed.</summary>
    /// <exception cref="MotleyException">It failed. The message ends in <paramref name="advice"/>.</exception>
    public static async Task<string> RunAsync(string program, string[] arguments, string advice)
    {
        var (succeeded, output, errors) = await TryRunAsync(program, arguments);
        return succeeded ? output : throw Failed(program, errors, advice);
    }

    public static async Task<(bool Succeeded, string Output, string Errors)> TryRunAsync(string program, params string[] arguments)
    {
        using var process = Process.Start(
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        var said = await Task.WhenAll(process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        await process.WaitForExitAsync();
        return (process.ExitCode == 0, said[0].Trim(), said[1]);
    }

    public static MotleyException Failed(string program, string errors, string advice) => new(
        MotleyError.Unavailable,
        $"{Path.GetFileName(program)} failed ({errors.Trim().TrimEnd('.').ReplaceLineEndings(" ")}). No data was changed. {advice}");

    private string? Find(string program) =>
        searchPath.Split(':').Where(Path.IsPathRooted).Select(folder => Path.Join(folder, program)).FirstOrDefault(File.Exists);
}
