using Motley.Models.Drives;

namespace Motley.Models.Tests.Drives;

public class DriveFileTests
{
    private const string Curve = "\"seekCurve\": [[1, 2], [99, 12]]";

    private const string Disk = $$"""
        {
          "name": "Mine", "source": "a guess", "notes": ["anything"], "calculated": { "at": "all" },
          "rpm": 6000, "heads": 2, "cylinders": 100,
          "totalSectors": 15000, "sectorBytes": 512,
          "headSwitchMs": 0.5, "writeSettleMs": 0.25, "mttfHours": 1e6, "unreadablePerBit": 1e-14,
          "overheadsMs": { "readMissAfterWrite": 0.2, "writeMissAfterRead": 0.3, "readHitAfterRead": 9, "bulkSectorTransfer": -0.01 },
          "zones": [
            { "firstCylinder": 0, "lastCylinder": 49, "sectorsPerTrack": 100, "trackSkew": 8, "cylinderSkew": 25 },
            { "firstCylinder": 51, "lastCylinder": 100, "sectorsPerTrack": 50, "trackSkew": null }
          ],
          {{Curve}}
        }
        """;

    private const string Ssd = """
        {
          "name": "Flash", "sizeBytes": 2e12, "queueDepth": 64, "channels": 4,
          "read": { "latencyMs": 0.1, "iops": 400000, "mbPerSecond": 2000 },
          "write": { "latencyMs": 0.02, "iops": 60000, "mbPerSecond": 1000 }
        }
        """;

    public static TheoryData<string> Spellings =>
    [
        Disk,
        Disk.ReplaceLineEndings("\r\n"),
        Disk.Replace(' ', '\u00a0'),
        $"// My disk\r{Disk.ReplaceLineEndings(" // so\r")}\r\r/* the end */",
        Disk.Replace("]]", "],],").Replace("null }", "null, },"),
        Disk.Replace("\"rpm\": 6000", "\" RPM \": \" 6000.0 \"").Replace("sectorsPerTrack", "SECTORSPERTRACK").Replace("12]", "\"1.2e1\"]"),
    ];

    [Theory]
    [MemberData(nameof(Spellings))]
    public void A_disk_is_read_however_it_is_typed(string text)
    {
        var disk = Assert.IsType<HardDiskProfile>(DriveFile.Parse(text, "mine.json"));
        var expected = new HardDiskProfile
        {
            Name = "Mine",
            Source = "a guess",
            CapacityBytes = 15_000 * 512,
            Rpm = 6000,
            Heads = 2,
            HeadSwitchMs = 0.5,
            WriteSettleMs = 0.25,
            MttfHours = 1e6,
            UnreadablePerBit = 1e-14,
            Overheads = new(0, 0.2, 0.3, 0, 0),
            Zones = disk.Zones,
            Seek = disk.Seek,
        };
        Assert.Equal(expected, disk);
        Assert.Equal([new(0, 49, 100, 8, 25), new Zone(51, 100, 50)], disk.Zones);
        Assert.Equal(7, disk.Seek.Ms(50), 1e-9);
    }

    [Fact]
    public void Seeks_may_be_formulas_and_differ_for_writes()
    {
        var disk = Parse(Curve, """ "seekFormula": { "firstMs": 2, "linearMs": 0.1, "rootMs": 1 }, "writeSeekCurve": [[1, 9]] """);
        Assert.Equal(2 + 1.6 + 4, disk.MoveMs(17, isWrite: false), 1e-9);
        Assert.Equal(9.25, disk.MoveMs(17, isWrite: true), 1e-9);
    }

    [Fact]
    public void Larger_sectors_hold_more_in_the_same_turn()
    {
        var (small, large) = (Parse("512", "512"), Parse("512", "4096"));
        Assert.Equal(8 * small.SizeBytes, large.SizeBytes);
        var smallMs = small.NewModel(false, 0).Serve(0, 512, 512 * 9000, false);
        Assert.Equal(smallMs, large.NewModel(false, 0).Serve(0, 4096, 4096 * 9000, false), 1e-6);
    }

    [Fact]
    public void A_size_rounded_up_shrinks_to_what_the_zones_hold() => Assert.Equal(15_000 * 512, Parse("15000", "15100").SizeBytes);

    [Fact]
    public void An_SSD_is_read() => Assert.Equal(
        new SsdProfile
        {
            Name = "Flash",
            CapacityBytes = 2_000_000_000_000,
            QueueDepth = 64,
            Channels = 4,
            Read = new(0.1, 400_000, 2000),
            Write = new(0.02, 60_000, 1000),
        },
        DriveFile.Parse(Ssd, "mine.json"));

    [Theory]
    [InlineData("\"rpm\"", "\"rmp\"", 3, "\"rmp\" is not a known key; the nearest is \"rpm\"")]
    [InlineData("\"rpm\"", "\"colour\"", 3, "those here are name, ")]
    [InlineData("readHitAfterRead", "readHitAfterRaed", 6, "the nearest is \"readHitAfterRead\"")]
    [InlineData("\"sectorBytes\"", "\"RPM\"", 4, "\"RPM\" is already given on line 3")]
    [InlineData("\"rpm\": 6000,", "", 1, "the drive has no \"rpm\"")]
    [InlineData("\"sectorsPerTrack\": 50,", "", 9, "item 2 of \"zones\" has no \"sectorsPerTrack\"")]
    [InlineData(Curve, "", 1, "has no \"seekCurve\" or \"seekFormula\"")]
    [InlineData(Curve, Curve + ", \"seekFormula\": {}", 11, "are both given")]
    [InlineData("6000", "0", 3, "\"rpm\" must be from 100 to 100000, not 0")]
    [InlineData("6000", "1e999", 3, "not 1e999")]
    [InlineData("6000", "\"NaN\"", 3, "must be a number, not \"NaN\"")]
    [InlineData("6000", "NaN", 3, "this is not JSON")]
    [InlineData("6000", "null", 3, "must be a number, not null")]
    [InlineData("6000", "[6000]", 3, "must be a number, not a list")]
    [InlineData("6000", "\"6,000\"", 3, "with no comma")]
    [InlineData("\"heads\": 2", "\"heads\": 2.5", 3, "must be a whole number")]
    [InlineData("\"cylinders\": 100", "\"cylinders\": 2000001", 3, "from 1 to 2000000")]
    [InlineData("\"cylinders\": 100", "\"cylinders\": 90", 9, "\"lastCylinder\" must be from 51 to 90, not 100")]
    [InlineData("512", "520", 4, "must be 512, 1024, 2048 or 4096")]
    [InlineData("15000", "16000", 4, "the zones hold only 15000")]
    [InlineData("0.25", "-0.25", 5, "must be from 0 to")]
    [InlineData("\"readHitAfterRead\": 9", "\"readHitAfterRead\": true", 6, "must be a number")]
    [InlineData(": 51,", ": 49,", 9, "zones may not overlap")]
    [InlineData("\"sectorsPerTrack\": 50", "\"sectorsPerTrack\": 50000", 9, "must be from 1 to 2")]
    [InlineData("\"trackSkew\": 8", "\"trackSkew\": 101", 8, "must be from 0 to 100")]
    [InlineData("[99, 12]", "[1, 12]", 11, "distances must rise")]
    [InlineData("[99, 12]", "[99]", 11, "must hold at least 2 items, not 1")]
    [InlineData("[[1, 2], [99, 12]]", "[]", 11, "must hold at least 1 item, not 0")]
    [InlineData("\"Mine\"", "\" \"", 2, "must be one line")]
    [InlineData("Mine", "\\ud800", 2, "half of a character")]
    [InlineData("12]]", "12]] } {", 11, "this is not JSON")]
    [InlineData(Disk, " \n", 1, "the file is empty")]
    [InlineData(Disk, "// nothing", 1, "this is not JSON")]
    [InlineData(Disk, "[]", 1, "must be an object")]
    public void A_wrong_disk_is_refused_with_its_line_and_cause(string right, string wrong, int line, string cause) =>
        AssertRefused(Disk.Replace(right, wrong), line, cause);

    [Theory]
    [InlineData("60000", "40000", 4, "less than the 50000")]
    [InlineData("64", "32", 3, "more than the 320000")]
    [InlineData("2000 ", "1000 ", 3, "more than the 244141")]
    [InlineData("\"write\"", "\"wirte\"", 4, "the nearest is \"write\"")]
    public void A_wrong_SSD_is_refused_with_its_line_and_cause(string right, string wrong, int line, string cause) =>
        AssertRefused(Ssd.Replace(right, wrong), line, cause);

    [Fact]
    public void Input_past_the_limits_is_refused()
    {
        AssertRefused(new string('[', 100_000), 1, "depth");
        AssertRefused(Disk.Replace("\"zones\": [", $"\"zones\": [{string.Concat(Enumerable.Repeat("{},", 999))}"), 7, "at most 1000 items");
        var error = Assert.Throws<FormatException>(() => DriveFile.Parse(Disk.PadRight(DriveFile.MostCharacters + 1), "mine.json"));
        Assert.StartsWith("mine.json: a drive file may have 1,048,576 characters", error.Message);
    }

    [Theory]
    [InlineData(Disk)]
    [InlineData(Ssd)]
    public void A_file_with_slips_is_refused_or_gives_a_drive_that_works(string text)
    {
        const string Keyboard = "0123456789-.e,:\"[]{}/ ";
        var (random, refused) = (new Random(1), 0);
        for (var round = 0; round < 5000; round++)
        {
            var at = random.Next(text.Length);
            var slipped = text.Remove(at, random.Next(2)).Insert(at, random.GetString(Keyboard, random.Next(3)));
            DriveProfile drive = null;
            if (Record.Exception(() => drive = DriveFile.Parse(slipped, "mine.json")) is { } error)
            {
                Assert.StartsWith("mine.json, line ", Assert.IsType<FormatException>(error).Message);
                refused++;
                continue;
            }

            Assert.InRange(drive.NewModel(true, 0).Serve(0, drive.SizeBytes - 512, 512, true), 1e-6, 1e6);
        }

        Assert.InRange(refused, 1000, 4500);
    }

    private static HardDiskProfile Parse(string old, string replacement) =>
        (HardDiskProfile)DriveFile.Parse(Disk.Replace(old, replacement), "mine.json");

    private static void AssertRefused(string text, int line, string cause)
    {
        var error = Assert.Throws<FormatException>(() => DriveFile.Parse(text, "mine.json"));
        Assert.StartsWith($"mine.json, line {line}: ", error.Message);
        Assert.Contains(cause, error.Message);
    }
}
