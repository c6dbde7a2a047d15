using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Primitives;
using Motley.Simulation.Planning;
using static Motley.Cli.Reports.ArticleColumn;

namespace Motley.Cli.Planning;

/// <summary>The drive figures that a plan rests on.</summary>
internal sealed class Assumptions(IEnumerable<DriveFigures> drives)
{
    private readonly KeyValuePair<DriveFigures, int>[] _kinds = [.. drives.CountBy(drive => drive)];

    public object Json => _kinds.Select(kind => new
    {
        name = kind.Key.Profile.Name,
        count = kind.Value,
        sizeBytes = kind.Key.SizeBytes,
        readsPerSecond = kind.Key.ReadsPerSecond,
        bytesPerSecond = kind.Key.BytesPerSecond,
        mttfHours = kind.Key.MttfHours,
        unreadablePerBit = kind.Key.UnreadablePerBit,
        source = kind.Key.Profile.Source,
    });

    public Part[] Parts =>
    [
        new Heading("What was assumed"),
        new Sheet("",
        [
            Words("Drive", _kinds.Select(kind => kind.Key.Profile.Name)),
            Figures("Count", _kinds.Select(kind => $"{kind.Value}")),
            Figures("Size", _kinds.Select(kind => Sizes.Describe(kind.Key.SizeBytes))),
            Figures("Reads/s", _kinds.Select(kind => $"{kind.Key.ReadsPerSecond:N0}")),
            Figures("MB/s", _kinds.Select(kind => $"{kind.Key.BytesPerSecond / 1e6:N0}")),
            Figures("Hours to fail", _kinds.Select(kind => Figure.Short(kind.Key.MttfHours))),
            Figures("Bad bits", _kinds.Select(kind => $"{kind.Key.UnreadablePerBit:0.#e0}")),
        ]),
        .. _kinds.Select(kind => kind.Key.Profile).Where(drive => drive.Source is not "").DistinctBy(drive => drive.Source)
            .Select(drive => new Paragraph($"{drive.Name.Split(' ')[^1]}: {drive.Source}")),
    ];
}
