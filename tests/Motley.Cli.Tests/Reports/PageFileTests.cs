using Motley.Cli.Reports;
using Motley.Cli.Tests.Simulating;

namespace Motley.Cli.Tests.Reports;

public class PageFileTests : RigTest
{
    [Theory]
    [InlineData("nowhere/page.html", "folder does not exist")]
    [InlineData("disks", "it is a folder")]
    [InlineData("pipe.html", "not a regular file")]
    [InlineData("notes.txt/page.html", "Not a directory")]
    [InlineData("notes.txt", "not a page that Motley wrote")]
    [InlineData("notes.html", "not a page that Motley wrote")]
    [InlineData("index.html", "not a page that Motley wrote")]
    [InlineData("soft.html", "this command reads")]
    [InlineData("hard.html", "this command reads")]
    public void A_bad_path_is_refused_before_anything_is_written(string name, string expected)
    {
        File.WriteAllText(Rig.Folder["notes.txt"], "mine");
        File.CreateSymbolicLink(Rig.Folder["notes.html"], "notes.txt");
        File.WriteAllText(Rig.Folder["index.html"], "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<title>Mine</title>");
        File.WriteAllText(Rig.Folder["input"], "mine");
        File.CreateSymbolicLink(Rig.Folder["soft.html"], "input");
        Tool.Run("ln", Rig.Folder["input"], Rig.Folder["hard.html"]);
        Tool.Run("mkfifo", Rig.Folder["pipe.html"]);

        Assert.Contains(expected, Assert.Throws<MotleyException>(() => new PageFile(Rig.Folder[name], [Rig.Folder["input"]])).Message);
    }

    [Theory]
    [InlineData("scenario.html")]
    [InlineData("trace.html")]
    [InlineData("drive.html")]
    public void No_file_that_a_run_reads_is_overwritten_and_the_run_does_not_start(string name)
    {
        File.WriteAllText(Rig.Folder["scenario.html"], "disks = '2x1TB'\ntrace = 'trace.html'\nevents = '1s add ./drive.html'");
        File.WriteAllText(Rig.Folder["trace.html"], Samples.Trace);
        File.WriteAllText(Rig.Folder["drive.html"], Samples.Drive("flash"));
        var before = HashOf(Rig.Folder[name]);

        Assert.Contains("this command reads", Rig.Fail(1, "simulate", "scenario.html", "--html", name));
        Assert.Equal(before, HashOf(Rig.Folder[name]));
    }

    [Fact]
    public void An_old_page_is_replaced_whole_and_through_its_link()
    {
        var (old, link) = (Path.Combine(Rig.DiskFolder, "old"), Rig.Folder["link"]);
        var oldPage = ArticlePage.Of(new Article("Old", []));
        File.WriteAllText(old, oldPage);
        File.CreateSymbolicLink(link, "disks/old");
        using var reader = File.OpenText(old);

        new PageFile(link, []).Write("new");

        Assert.Equal((oldPage, "new"), (reader.ReadToEnd(), File.ReadAllText(old)));
        Assert.Equal([old], Directory.GetFileSystemEntries(Rig.DiskFolder));
    }

    [Fact]
    public void A_file_that_appears_during_the_run_is_kept()
    {
        var path = Rig.Folder["page.html"];
        var page = new PageFile(path, []);
        File.WriteAllText(path, "mine");

        Assert.Throws<MotleyException>(() => page.Write("new"));
        Assert.Equal("mine", File.ReadAllText(path));
    }

    [Fact]
    public void A_page_that_cannot_be_put_in_place_leaves_nothing_behind()
    {
        var path = Path.Combine(Rig.DiskFolder, "page.html");
        var page = new PageFile(path, []);
        Directory.CreateDirectory(path);

        Assert.Throws<MotleyException>(() => page.Write("new"));
        Assert.Equal([path], Directory.GetFileSystemEntries(Rig.DiskFolder));
    }
}
