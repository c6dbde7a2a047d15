namespace Motley.Models.Drives;

/// <summary>Drives on sale now, from their makers' figures.</summary>
internal static class PresentDayDrives
{
    private const long GB = 1_000_000_000;
    private const long TB = 1000 * GB;

    // The HC310's, and assumed where nothing else is known.
    private static readonly SeekTimes ReadSeek = new(OneTrackMs: 0.23, MeanMs: 7.4);
    private static readonly SeekTimes WriteSeek = new(OneTrackMs: 0.32, MeanMs: 8.2);

    public static IReadOnlyList<DriveProfile> All { get; } =
    [
        Enterprise(Disk(20 * TB, heads: 20, outerMBPerSecond: 281).ToProfile(
            "toshiba-mg10",
            "Toshiba's figures for the 20 TB MG10. Assumed: heads, zones, and the HC310's seek times.")),
        Enterprise(new Datasheet(30 * TB, Rpm: 7200, Heads: 20, OuterMBPerSecond: 275, new(0.23, 8.5), new(0.32, 9.3)).ToProfile(
            "seagate-exos-m",
            "Seagate's figures for the 30 TB Exos M. Assumed: heads, zones, and seek times that give its 170 reads a second at depth 16.")),
        Disk(6 * TB, heads: 8, outerMBPerSecond: 255).ToProfile(
            "wd-ultrastar-hc310",
            "Western Digital's rpm and seek times for the Ultrastar DC HC310. Assumed: 6 TB, 255 MB/s, heads and zones."),
        new SsdProfile
        {
            Name = "samsung-870-evo",
            Source = "Samsung's figures for the 870 EVO (SATA). Assumed: 1 TB and 8 channels.",
            CapacityBytes = 1 * TB,
            Read = new(LatencyMs: 1000.0 / 13_000, Iops: 98_000, MBPerSecond: 560),
            Write = new(LatencyMs: 1000.0 / 36_000, Iops: 88_000, MBPerSecond: 530),
        },
        new SsdProfile
        {
            Name = "samsung-pm983",
            Source = "Samsung's IOPS, latencies and MTTF for the PM983 (NVMe). "
                + "Assumed: 1.92 TB, 3,000 and 1,900 MB/s, 8 channels and a queue of 128.",
            CapacityBytes = 1920 * GB,
            Read = new(LatencyMs: 0.085, Iops: 540_000, MBPerSecond: 3000),
            Write = new(LatencyMs: 0.050, Iops: 50_000, MBPerSecond: 1900),
            QueueDepth = 128,
            MttfHours = 2e6,
        },
    ];

    public static HardDiskProfile Typical(long bytes) =>
        Disk(bytes, heads: (int)((bytes + TB - 1) / TB), outerMBPerSecond: 250).ToProfile(
            "typical-hdd", "All assumed: 7,200 rpm, 250 MB/s, a head for each TB, and the HC310's seek times.");

    public static SsdProfile TypicalSsd(long bytes, bool isNvme)
    {
        var like = All.OfType<SsdProfile>().Single(ssd => ssd.Name == (isNvme ? "samsung-pm983" : "samsung-870-evo"));
        return like with
        {
            Name = isNvme ? "typical-nvme" : "typical-ssd",
            Source = $"Assumed: as fast as a {like.Name}.",
            CapacityBytes = bytes,
            MttfHours = null,
        };
    }

    private static HardDiskProfile Enterprise(HardDiskProfile disk) => disk with { MttfHours = 2.5e6, UnreadablePerBit = 1e-15 };

    private static Datasheet Disk(long bytes, int heads, double outerMBPerSecond) =>
        new(bytes, Rpm: 7200, heads, outerMBPerSecond, ReadSeek, WriteSeek);
}
