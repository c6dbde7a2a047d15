using Motley.Cli.Syntax;
using Motley.Models.Drives;

namespace Motley.Cli.Tests.Syntax;

public class DiskListTests
{
    [Theory]
    [InlineData("2x4TB,8TB")]
    [InlineData(" 2 X 4 tb , 1*8Tb, ")]
    [InlineData("2×4000GB,8000000000000")]
    public void Counts_and_sizes_are_read_however_they_are_typed(string text) =>
        Assert.Equal([4e12, 4e12, 8e12], Load(text).Select(drive => (double)drive.SizeBytes));

    [Fact]
    public void Built_in_drives_are_found_in_any_case() =>
        Assert.Equal(Enumerable.Repeat("ibm-18es", 19), Load("19xIBM-18ES").Select(drive => drive.Name));

    [Fact]
    public void A_drive_file_is_relative_to_the_folder_and_is_read_once_for_its_count()
    {
        List<string> read = [];
        var drives = DiskList.Parse("6xMy Drive.JSON,/srv/box", "plans").Load(10, path =>
        {
            read.Add(path);
            return BuiltInDrives.All[0];
        });

        Assert.Equal(7, drives.Length);
        Assert.Equal(["plans/My Drive.JSON", "/srv/box"], read);
    }

    [Theory]
    [InlineData("", "empty")]
    [InlineData("3xibm-18se", "Did you mean 'ibm-18es'?")]
    [InlineData("floppy", "motley drives")]
    [InlineData("0x4TB", "names no disk")]
    [InlineData("4x", "names no disk")]
    [InlineData("2x1,5TB", "'1' has no unit")]
    [InlineData("-2x4TB", "not a size")]
    [InlineData("2x3x4TB", "not a size")]
    [InlineData("1MB", "out of range")]
    [InlineData("5EB", "out of range")]
    public void A_mistake_is_explained(string text, string expected) =>
        Assert.Contains(expected, Assert.Throws<FormatException>(() => DiskList.Parse(text)).Message);

    [Theory]
    [InlineData("101x4TB")]
    [InlineData("60x4TB,60x8TB")]
    [InlineData("4294967297x4TB")]
    [InlineData("99999999999999999999999999999999x4TB")]
    public void Too_many_disks_are_refused_before_any_is_made(string text) =>
        Assert.Contains("the limit is 100", Assert.Throws<MotleyException>(() => Load(text)).Message);

    private static DriveProfile[] Load(string text) => DiskList.Parse(text).Load(100, path => throw new FileNotFoundException(path));
}
