using System.Text.RegularExpressions;
using Motley.Models.Drives;
using Motley.Primitives;

namespace Motley.Cli.Syntax;

/// <summary>
/// Sizes, built-in drives and drive files, each with an optional count: <c>2x4TB,8TB</c>, <c>19xibm-18es</c>, <c>6xmy-drive.json</c>.
/// Parsing judges the text alone. No file is read, and nothing is multiplied out, until the list is loaded.
/// </summary>
internal sealed partial class DiskList
{
    /// <summary>A smaller number with no unit is a count that has lost its drive, or the first half of <c>1,5TB</c>.</summary>
    private const long LeastBareBytes = 1 << 20;

    private readonly Item[] _items;

    private DiskList(Item[] items) => _items = items;

    /// <summary>Not an integer type, so that no count that can be typed overflows it.</summary>
    public double Count => _items.Sum(item => item.Count);

    [GeneratedRegex(@"\A(?<count>[0-9]+)\s*[xX×*]\s*(?<drive>.*)\z")]
    private static partial Regex Counted { get; }

    /// <summary>Reads a list whose paths are relative to <paramref name="folder"/>.</summary>
    /// <exception cref="FormatException">The text is no such list.</exception>
    public static DiskList Parse(string text, string folder = "") =>
        text.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries) is [_, ..] words
            ? new([.. words.Select(word => ParseItem(word, folder))])
            : throw new FormatException("The list of disks is empty. Write it like 2x4TB,8TB.");

    /// <summary>One profile for each disk, in the list's order.</summary>
    /// <exception cref="MotleyException">There are more than <paramref name="mostDisks"/>.</exception>
    public DriveProfile[] Load(int mostDisks, Func<string, DriveProfile> readFile) => Count <= mostDisks
        ? [.. _items.SelectMany(item => Enumerable.Repeat(item.Load(readFile), (int)item.Count))]
        : throw new MotleyException(MotleyError.InvalidArgument, $"The list has {Count:N0} disks, and the limit is {mostDisks:N0}.");

    private static Item ParseItem(string word, string folder)
    {
        var (count, drive) = Counted.Match(word) is { Success: true, Groups: var parts }
            ? (NumberSyntax.Finite(parts["count"].Value) ?? double.PositiveInfinity, parts["drive"].Value)
            : (1, word);
        if (count == 0 || drive == "")
        {
            throw new FormatException($"'{word}' names no disk. Write it like 2x4TB.");
        }

        if (drive.Contains('/') || drive.EndsWith(".json", StringComparison.OrdinalIgnoreCase))
        {
            return new(count, readFile => readFile(Path.Combine(folder, drive)));
        }

        var profile = BuiltInDrives.All.FirstOrDefault(known => NameSyntax.Matches(drive, known.Name)) ?? OfSize(drive);
        return new(count, _ => profile);
    }

    private static HardDiskProfile OfSize(string drive) => drive switch
    {
        _ when NumberSyntax.Finite(drive) < LeastBareBytes =>
            throw new FormatException($"'{drive}' has no unit. Write a list like 2x4TB,1.5TB, with a point in fractions."),
        [(>= '0' and <= '9') or '.', ..] => Typical(drive),
        _ => throw new FormatException(
            $"'{drive}' is not a size, a built-in drive or a .json file." +
            $"{NameSyntax.Suggestion(drive, BuiltInDrives.All.Select(known => known.Name))} To list the drives: motley drives"),
    };

    /// <summary>Its name gives the size as it was typed, so that reports tell unlike disks apart.</summary>
    private static HardDiskProfile Typical(string size)
    {
        var (least, most) = (Sizes.Describe(BuiltInDrives.LeastBytes), Sizes.Describe(BuiltInDrives.MostBytes));
        var profile = SizeSyntax.Parse(size) is >= BuiltInDrives.LeastBytes and <= BuiltInDrives.MostBytes and var bytes
            ? BuiltInDrives.OfSize(bytes)
            : throw new FormatException($"'{size}' is out of range. A disk has from {least} to {most}.");
        return profile with { Name = $"{size} {profile.Name}" };
    }

    private sealed record Item(double Count, Func<Func<string, DriveProfile>, DriveProfile> Load);
}
