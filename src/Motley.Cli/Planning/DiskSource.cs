using Motley.Cli.Simulating;
using Motley.Cli.Syntax;
using Motley.Models.Drives;
using Motley.Simulation;
using Motley.Simulation.Text;

namespace Motley.Cli.Planning;

/// <summary>The disks that a plan is given: a <see cref="DiskList"/>, or what lsblk printed, in a file or on standard input.</summary>
internal sealed record DiskSource(IReadOnlyList<DriveProfile> Drives, IReadOnlyList<string> Notes, IReadOnlyList<string> Paths)
{
    /// <exception cref="UsageException">The text is no list, and names no file.</exception>
    public static DiskSource Read(string text)
    {
        // A pipe can be read only once, so whatever is not a plain file must be lsblk's.
        var path = text == "-" ? "/dev/stdin" : text;
        var isPipe = path.StartsWith("/dev/std", StringComparison.Ordinal) || path.StartsWith("/dev/fd/", StringComparison.Ordinal);
        if (path.StartsWith("/dev/", StringComparison.Ordinal) && !isPipe && !path.StartsWith("/dev/shm/", StringComparison.Ordinal))
        {
            throw new UsageException($"A plan opens no device. Give its size, such as 4TB; or - and pipe in: {Lsblk.Command} DEVICE...");
        }

        var file = File.Exists(path) && !IsList(text) ? new FileInfo(path) : null;
        if (file is { Exists: true, Length: >= BuiltInDrives.LeastBytes })
        {
            throw new UsageException($"{path} seems to be a disk, and a plan opens none. Give its size: {file.Length}");
        }

        var content = isPipe || file is not null ? TextFile.ReadAll(path, Lsblk.MostBytes) : "";
        if (isPipe || Lsblk.Printed(content))
        {
            var listed = new Lsblk(content, text == "-" ? "Standard input" : path);
            return listed.Drives.Count <= SimulationLimits.Disks ? new(listed.Drives, listed.Notes, [path]) : throw new MotleyException(
                MotleyError.InvalidArgument, $"{path} lists {listed.Drives.Count:N0} disks, and the limit is {SimulationLimits.Disks:N0}.");
        }

        try
        {
            var files = new InputFiles();
            return new(files.Drives(DiskList.Parse(text)), [], files.Paths);
        }
        catch (FormatException wrong)
        {
            throw new UsageException(wrong.Message);
        }
    }

    /// <summary>A file that happens to be called <c>4TB</c> is not what was meant.</summary>
    private static bool IsList(string text)
    {
        try
        {
            return DiskList.Parse(text).Count > 0 && !text.Contains('/') && !text.EndsWith(".json", StringComparison.OrdinalIgnoreCase);
        }
        catch (FormatException)
        {
            return false;
        }
    }
}
