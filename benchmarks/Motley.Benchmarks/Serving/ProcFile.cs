using System.Globalization;

namespace Motley.Benchmarks.Serving;

/// <summary>Reads the files under /proc whose lines are "name: value".</summary>
internal static class ProcFile
{
    public static string? Text(string file, string name) => File.ReadLines($"/proc/{file}")
        .Select(line => line.Split(':', 2, StringSplitOptions.TrimEntries))
        .FirstOrDefault(parts => parts[0] == name)?[1];

    /// <summary>In the file's own unit, which for memory is kibibytes.</summary>
    public static double Number(string file, string name) => double.Parse(Text(file, name)!.Split(' ')[0], CultureInfo.InvariantCulture);
}
