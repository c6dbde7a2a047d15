using System.Text;
using System.Text.RegularExpressions;

namespace Motley.Cli.Tests.Mishaps;

/// <summary>The host's note after a person has edited it.</summary>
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

    [Theory]
    [InlineData("\"tank\"", "\"tank \"", "a pool named 'tank '")]
    [InlineData("\"generation\": [0-9]+", "\"generation\": null", "line 4, near $.generation")]
    [InlineData("\"path\": \"/", "\"path\": \"", "without a full path")]
    [InlineData("\"path\": \"/", "\"path\": \"/\\u0000", "without a full path")]
    [InlineData("(?s).+", "", "line 1")]
    public async Task Damage_is_named(string pattern, string replacement, string expected)
    {
        await Rig.MakePoolAsync(Rig.Disks(2));

        File.WriteAllText(Note, Regex.Replace(File.ReadAllText(Note), pattern, replacement));

        var failure = await Assert.ThrowsAsync<MotleyException>(() => Pool.OpenAsync("tank", Rig.Options));
        Assert.Contains(expected, failure.Message);
    }
}
