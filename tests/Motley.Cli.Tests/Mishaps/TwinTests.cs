using Motley.Hosting;

namespace Motley.Cli.Tests.Mishaps;

/// <summary>Backups of a pool's disks lie beside them.</summary>
public class TwinTests : RigTest
{
    private string[] Images => field ??= [.. Enumerable.Range(0, 3).Select(index => Rig.Disk($"p{index}.img"))];

    private string[] Backups => Array.ConvertAll(Images, image => Path.ChangeExtension(image, "bak"));

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Copies_whose_metadata_is_as_new_as_the_originals_are_named_and_left_alone(bool hasNote)
    {
        await Rig.MakePoolAsync(Images);
        var (server, data) = (Rig.Serve(), Noise(4 * MiB, seed: 2));
        var before = BackUp();
        Rig.Upload(data[..(64 << 10)]);
        server.Kill();
        Noise(4 * MiB, seed: 1).AsSpan(64 << 10).CopyTo(data.AsSpan(64 << 10));
        Rig.Home = hasNote ? Rig.Home : Rig.Folder["new host"];

        var result = Rig.Start("import", "disks").Finish();

        Assert.Equal(before, Array.ConvertAll(Backups, HashOf));
        Assert.All(Backups.Zip(Images), pair => Assert.Matches($"{pair.First} .* copy of {pair.Second}", result.Errors));
        Assert.Contains("tank is healthy", result.Output);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_backup_does_not_stand_in_for_a_lost_original_and_is_not_destroyed()
    {
        var data = await Rig.MakePoolAsync(Images);
        var before = BackUp();
        File.Delete(Images[0]);

        Assert.Equal(Health.Degraded, await ImportAsync(Rig.DiskFolder));
        await Rig.AssertHoldsAsync(data);
        var server = Rig.Serve();
        Assert.Contains("p1.bak is not in use", Rig.Start("import", "disks").Finish().Errors);
        server.Stop();
        await Pool.DestroyAsync("tank", Rig.Options);

        Assert.Equal(before, Array.ConvertAll(Backups, HashOf));
    }

    [Fact]
    public async Task Twins_that_were_both_used_are_refused_however_new_one_looks()
    {
        var data = await Rig.MakePoolAsync(Images);
        BackUp();
        Rig.Home = Rig.Folder["tester"];
        await ImportAsync(Backups);
        await ImportAsync(Backups);
        Rig.Home = Rig.Folder["new host"];

        Assert.Contains($"{Backups[0]} and {Images[0]} were each used", Rig.Refuse("import", "disks"));

        Assert.Equal(Health.Healthy, await ImportAsync(Images));
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task In_a_copy_of_the_folder_the_newer_win_and_equals_are_refused()
    {
        await Rig.MakePoolAsync(Images);
        BackUp();
        var equals = CopyFolder("equals");
        var data = await WriteMoreAsync();
        var unequals = CopyFolder("unequals");
        Rig.Home = Rig.Folder["new host"];

        Assert.Contains("Nothing shows which", (await Assert.ThrowsAsync<MotleyException>(() => ImportAsync(equals))).Message);
        await ImportAsync(unequals);

        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task Going_back_to_the_backups_takes_force()
    {
        var old = await Rig.MakePoolAsync(Images);
        BackUp();
        await WriteMoreAsync();
        var before = Array.ConvertAll(Images, HashOf);

        Assert.Contains("may lack data", (await Assert.ThrowsAsync<MotleyException>(() => ImportAsync(Backups))).Message);
        Rig.Run(["import", "--force", .. Backups]);

        await Rig.AssertHoldsAsync(old);
        Assert.Equal(before, Array.ConvertAll(Images, HashOf));
    }

    [Fact]
    public void Among_drives_the_serial_number_tells_a_clone_from_a_second_port()
    {
        var drive = new Twin(Guid.Empty, "/dev/sdc", (7, 8)) { Serial = "A", IsOriginal = true };
        var clone = drive with { Path = "/dev/sdb", Serial = "B", IsOriginal = false };

        var twins = Twins.Judge("tank", [clone, drive, drive with { Path = "/dev/sdd" }], force: false);

        Assert.Null(twins.Objection);
        Assert.Equal(["/dev/sdb", "/dev/sdd"], twins.LeftOut.Keys);
    }

    private ulong[] BackUp()
    {
        Images.Zip(Backups).ToList().ForEach(pair => File.Copy(pair.First, pair.Second));
        return Array.ConvertAll(Backups, HashOf);
    }

    private string CopyFolder(string name)
    {
        Tool.Run("cp", "--recursive", Rig.DiskFolder, Rig.Folder[name]);
        return Rig.Folder[name];
    }

    private async Task<byte[]> WriteMoreAsync()
    {
        var data = Noise(4 * MiB, seed: 2);
        await using var pool = await Pool.OpenAsync("tank", Rig.Options);
        await pool.GetVolume("v").WriteAsync(0, data);
        return data;
    }

    private async Task<Health> ImportAsync(params string[] paths)
    {
        await using var pool = await Pool.ImportAsync((await Pool.FindAsync(paths, Rig.Options)).Single(), Rig.Options);
        return (await pool.GetStatusAsync()).State;
    }
}
