using System.Text;
using System.Text.RegularExpressions;
using Motley.Hosting;

namespace Motley.Cli.Tests.Mishaps;

/// <summary>The host record after a person has edited it.</summary>
public class NoteTests : RigTest
{
    private string Note => Path.Combine(Rig.Home, "pools", "tank.json");

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    public async Task It_may_be_saved_with_a_byte_order_mark_and_other_line_ends(string encoding)
    {
        var data = await Rig.MakePoolAsync([Rig.Disk("é"), Rig.Disk("b")]);
        var text = File.ReadAllText(Note).Replace(@"\u00E9", "é").ReplaceLineEndings("\r\n");

        File.WriteAllText(Note, text, Encoding.GetEncoding(encoding));

        Assert.Equal(Health.Healthy, (await Pool.InspectAsync("tank", Rig.Options)).State);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task It_may_have_comments_spare_commas_capitals_and_unknown_names()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        var file = new HostRecordFile(Rig.Home, "tank");
        var disks = file.Load().Disks.Select(disk => disk with { IsOffline = true, InService = false }).ToList();
        var saved = file.Load() with { Disks = disks };
        file.Save(saved);

        var text = File.ReadAllText(Note).Replace("\"path\"", "/* moved */ \"bay\": [{ \"id\": 4 }], \"Path\"").Replace("\n  ]", ",],");
        File.WriteAllText(Note, text);

        Assert.Equal(disks, file.Load().Disks);
        Assert.Equal(saved, file.Load() with { Disks = disks });
    }

    [Theory]
    [InlineData("\"tank\"", "\"tank \"", "a pool named 'tank '")]
    [InlineData("\"generation\": [0-9]+", "\"generation\": null", "line 4, near $.generation")]
    [InlineData("\"path\": \"/", "\"path\": \"", "without a full path")]
    [InlineData("\"path\": \"/", "\"path\": \"/\\u0000", "without a full path")]
    [InlineData("(?s).+", "", "line 1")]
    [InlineData("(?s).+", "null", "line 1")]
    [InlineData("\"inService\": true", "\"inService\": 1", "line 10, near $.disks[0].inService")]
    [InlineData("\"sizeBytes\": [0-9]+,", "", "line 13, near $.disks[0]")]
    [InlineData("\"disks\": \\[", "\"disks\": [null,", "line 5, near $.disks[0]")]
    [InlineData("(?s)\"generation\".+", "", "line 4")]
    [InlineData("(?s)(.+)", "$1$1", "near $")]
    public async Task Damage_is_named(string pattern, string replacement, string expected)
    {
        await Rig.MakePoolAsync(Rig.Disks(2));

        File.WriteAllText(Note, Regex.Replace(File.ReadAllText(Note), pattern, replacement));

        var failure = await Assert.ThrowsAsync<MotleyException>(() => Pool.OpenAsync("tank", Rig.Options));
        Assert.Contains(expected, failure.Message);
    }
}
