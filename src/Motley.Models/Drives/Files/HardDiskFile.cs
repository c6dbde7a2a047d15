namespace Motley.Models.Drives;

/// <summary>The part of a drive file that describes a hard disk.</summary>
internal static class HardDiskFile
{
    public static readonly string[] Keys =
    [
        "rpm", "heads", "cylinders", "totalSectors", "sectorBytes", "headSwitchMs", "writeSettleMs", "overheadsMs", "zones",
        "seekCurve", "seekFormula", "writeSeekCurve", "writeSeekFormula",
    ];

    private const int MostCylinders = 2_000_000;
    private const int MostHeads = 1024;
    private const int MostZones = 1000;
    private const int MostSectorsPerTrack = 1_000_000;
    private const double MostMs = 1000;

    /// <summary>How far the zones may fall short of the stated size, as rounded figures do. They then set the size.</summary>
    private const double MostShortfall = 0.01;

    public static HardDiskProfile Read(string name, JsonKeys drive)
    {
        var rpm = drive["rpm"].Number(100, 100_000);
        var heads = drive["heads"].Count(1, MostHeads);
        var sectorBytes = SectorBytes(drive["sectorBytes"]);
        var scale = sectorBytes / HardDiskProfile.SectorBytes;
        var zones = Zones(drive["zones"], drive["cylinders"].Count(1, MostCylinders), scale, rpm);
        return new HardDiskProfile
        {
            Name = name,
            CapacityBytes = Sectors(drive["totalSectors"], zones.Sum(zone => zone.Sectors(heads)) / scale, sectorBytes) * sectorBytes,
            Rpm = rpm,
            Heads = heads,
            Zones = zones,
            Seek = Seek(drive, "seekCurve", "seekFormula") ?? throw drive.Lacks("\"seekCurve\" or \"seekFormula\""),
            WriteSeek = Seek(drive, "writeSeekCurve", "writeSeekFormula"),
            HeadSwitchMs = drive["headSwitchMs"].Number(0, MostMs),
            WriteSettleMs = drive["writeSettleMs"].Number(0, MostMs),
            Overheads = drive.Optional("overheadsMs") is { } overheads ? Overheads(overheads, scale) : default,
        };
    }

    private static int SectorBytes(JsonItem item)
    {
        var bytes = item.Count(HardDiskProfile.SectorBytes, 4096);
        return int.IsPow2(bytes) ? bytes : throw item.Fault($"must be 512, 1024, 2048 or 4096, not {bytes}");
    }

    private static long Sectors(JsonItem item, long inZones, int sectorBytes)
    {
        var stated = item.Whole(1, BuiltInDrives.MostBytes / sectorBytes);
        return inZones >= stated * (1 - MostShortfall)
            ? Math.Min(stated, inZones)
            : throw item.Fault($"is {stated}, but the zones hold only {inZones} sectors");
    }

    private static List<Zone> Zones(JsonItem list, int cylinders, int scale, double rpm)
    {
        // A model cannot tell sectors apart that pass within its slack.
        var mostSectors = (int)Math.Min(MostSectorsPerTrack, 60_000 / rpm / (2 * Platters.SlackMs)) / scale;
        var zones = new List<Zone>();
        foreach (var item in list.List(1, MostZones))
        {
            var zone = item.Object("firstCylinder", "lastCylinder", "sectorsPerTrack", "trackSkew", "cylinderSkew");

            // Some sources give the last cylinder's number where the count is meant.
            var first = zone["firstCylinder"].Count(0, cylinders);
            var last = zone["lastCylinder"].Count(first, cylinders);
            if (zones is [.., var previous] && first <= previous.LastCylinder)
            {
                throw item.Fault($"starts at cylinder {first}, but the one before ends at {previous.LastCylinder}; zones may not overlap");
            }

            var sectors = zone["sectorsPerTrack"].Count(1, mostSectors);
            zones.Add(new Zone(first, last, sectors * scale, Skew("trackSkew"), Skew("cylinderSkew")));

            int? Skew(string key) => zone.Optional(key)?.Count(0, sectors) * scale;
        }

        return zones;
    }

    private static SeekCurve? Seek(JsonKeys drive, string curveKey, string formulaKey) =>
        (drive.Optional(curveKey), drive.Optional(formulaKey)) switch
        {
            (null, null) => null,
            ({ } curve, null) => Curve(curve),
            (null, { } formula) => Formula(formula.Object("firstMs", "linearMs", "rootMs")),
            (_, { } formula) => throw formula.Fault($"and \"{curveKey}\" are both given; keep one"),
        };

    private static MeasuredSeek Curve(JsonItem list)
    {
        var points = new List<(int Cylinders, double Ms)>();
        foreach (var item in list.List(1, MostCylinders))
        {
            var pair = item.List(2, 2);
            var cylinders = pair[0].Count(0, MostCylinders);
            if (points is [.., var previous] && cylinders <= previous.Cylinders)
            {
                throw item.Fault($"is for {cylinders} cylinders, after a point for {previous.Cylinders}; distances must rise");
            }

            points.Add((cylinders, pair[1].Number(0, MostMs)));
        }

        return new MeasuredSeek([.. points]);
    }

    private static SeekFormula Formula(JsonKeys terms) =>
        new(terms["firstMs"].Number(0, MostMs), OptionalMs(terms, "linearMs"), OptionalMs(terms, "rootMs"));

    /// <summary>The names are DiskSim's. With the cache off every request is a miss, so those for hits are only checked.</summary>
    private static Overheads Overheads(JsonItem item, int scale)
    {
        string[] hits = ["readHitAfterRead", "readHitAfterWrite", "writeHitAfterRead", "writeHitAfterWrite"];
        var times = item.Object(
            ["readMissAfterRead", "readMissAfterWrite", "writeMissAfterRead", "writeMissAfterWrite", "bulkSectorTransfer", .. hits]);
        Array.ForEach(hits, key => OptionalMs(times, key));

        // On a fast bus this is measured as slightly negative. DiskSim then takes the bus's own time, which is not modelled here.
        var busMs = Math.Max(0, times.Optional("bulkSectorTransfer")?.Number(-1, MostMs) ?? 0);
        return new Overheads(
            OptionalMs(times, "readMissAfterRead"),
            OptionalMs(times, "readMissAfterWrite"),
            OptionalMs(times, "writeMissAfterRead"),
            OptionalMs(times, "writeMissAfterWrite"),
            busMs / scale);
    }

    private static double OptionalMs(JsonKeys keys, string key) => keys.Optional(key)?.Number(0, MostMs) ?? 0;
}
