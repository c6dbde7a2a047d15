namespace Motley.Models.Drives;

/// <summary>The drives of the five papers, apart from those in <see cref="MeasuredDrives"/>.</summary>
internal static class PaperDrives
{
    private const long MB = 1_000_000;
    private const string Yu = "Yu's thesis on the SR-Array";

    private static readonly HardDiskProfile Lightning = new()
    {
        Name = "ibm-lightning",
        Source = "Table 2 of Holland, Gibson and Siewiorek's paper on on-line failure recovery. Assumed: a head switch fits in the skew.",
        CapacityBytes = 949L * 14 * 48 * HardDiskProfile.SectorBytes,
        Rpm = 60_000 / 13.9,
        Heads = 14,
        Zones = [new(0, 948, SectorsPerTrack: 48, TrackSkew: 4, CylinderSkew: 17)],
        Seek = new SeekFormula(firstMs: 2.0, linearMs: 0.01, rootMs: 0.46),
        MttfHours = 150_000,
    };

    // Yu's fixed 2.7 ms is part of every seek here, so that it counts whether or not a run asks for overheads.
    private static readonly HardDiskProfile Cheetah18Lp = new()
    {
        Name = "seagate-st39133lwv",
        Source = $"The linear model in table 4.1 of {Yu}. Assumed: 6 heads, one zone, and a head switch as slow as the shortest seek.",
        CapacityBytes = 9100 * MB,
        Rpm = 10_000,
        Heads = 6,
        Zones = [new(0, 9771, SectorsPerTrack: 304)],
        Seek = new SeekFormula(firstMs: 2.7, linearMs: 9.2 / 9770),
        HeadSwitchMs = 2.7,
        WriteSettleMs = 0.7,
    };

    public static IReadOnlyList<DriveProfile> All { get; } =
    [
        Lightning,
        Cheetah18Lp,
        Cheetah18Lp with
        {
            Name = "seagate-st34502lw",
            Source = $"Named in {Yu}, with its rpm alone. Assumed: an ST39133LWV with half the heads.",
            CapacityBytes = 4550 * MB,
            Heads = 3,
        },
        new Datasheet(73_000 * MB, Rpm: 15_000, Heads: 8, OuterMBPerSecond: 75, new(OneTrackMs: 0.3, MeanMs: 3.31)).ToProfile(
            "maxtor-15k",
            "Size and rpm from table 1.2 of Han's thesis, and the mean seek that gives its 188 accesses a second. Assumed: the rest."),
        OfGonzalezAndCortes("seagate-hawk1", 'A', new(1000 * MB, Rpm: 4002, Heads: 9, OuterMBPerSecond: 3.5, new(1.5, 10.5))),
        OfGonzalezAndCortes("hp-97560", 'B', new(1280 * MB, Rpm: 5400, Heads: 19, OuterMBPerSecond: 3.5, new(3.6, 13.5))),
        OfGonzalezAndCortes("seagate-st15230w", 'C', new(4000 * MB, Rpm: 5400, Heads: 19, OuterMBPerSecond: 6, new(1.1, 10))),
        OfGonzalezAndCortes("maxtor-90871u2", 'D', new(8000 * MB, Rpm: 7200, Heads: 2, OuterMBPerSecond: 22, new(1, 9))),
        OfGonzalezAndCortes("wd-wd204bb", 'E', new(18_700 * MB, Rpm: 7200, Heads: 3, OuterMBPerSecond: 30, new(1, 8.9))),
        OfGonzalezAndCortes("seagate-st136403lc", 'F', new(33_870 * MB, Rpm: 10_000, Heads: 24, OuterMBPerSecond: 28, new(0.6, 5.9))),
    ];

    private static HardDiskProfile OfGonzalezAndCortes(string name, char letter, Datasheet figures) => figures.ToProfile(
        name, $"Size and rpm of disk {letter} in table 2 of Gonzalez and Cortes's paper on orthogonal redundancy. Assumed: the rest.");
}
