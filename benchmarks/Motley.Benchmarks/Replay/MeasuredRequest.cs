using System.Globalization;
using Motley.Models.Drives;

namespace Motley.Benchmarks.Replay;

/// <summary>A line of one of DiskSim's validation traces. The gap runs from the end of this request to the start of the next.</summary>
internal readonly record struct MeasuredRequest(bool IsWrite, long OffsetBytes, int LengthBytes, double ServiceMs, double GapMs)
{
    private const int SectorBytes = HardDiskProfile.SectorBytes;
    private const string Format = "R|W, a word, sector, count, service time and gap in microseconds";

    public static List<MeasuredRequest> ReadAll(string path, long driveBytes)
    {
        var requests = new List<MeasuredRequest>();
        foreach (var (index, line) in File.ReadLines(path).Index().Where(line => !string.IsNullOrWhiteSpace(line.Item)))
        {
            var request = Parse(line) ?? throw new FormatException($"{path}, line {index + 1}: expected {Format}.");
            requests.Add(request.OffsetBytes + request.LengthBytes <= driveBytes
                ? request
                : throw new FormatException($"{path}, line {index + 1}: the request is past the end of the drive."));
        }

        return requests.Count > 0 ? requests : throw new FormatException($"{path} holds no requests.");
    }

    private static MeasuredRequest? Parse(string line) =>
        line.ToUpperInvariant().Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries)
            is [("R" or "W") and var kind, _, .. { Length: 4 } numbers]
        && uint.TryParse(numbers[0], out var sector)
        && ushort.TryParse(numbers[1], out var count) && count > 0
        && Ms(numbers[2]) is { } serviceMs
        && Ms(numbers[3]) is { } gapMs
            ? new MeasuredRequest(kind == "W", (long)sector * SectorBytes, count * SectorBytes, serviceMs, gapMs)
            : null;

    private static double? Ms(string microseconds) =>
        double.TryParse(microseconds, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) && value is >= 0 and < 1e12
            ? value / 1000
            : null;
}
