using System.Text.Json.Nodes;

namespace Motley.Cli.Tests.Peers;

public class RealClientTests : RigTest
{
    [Theory]
    [InlineData("parity2", 0)]
    [InlineData("parity2", 2)]
    [InlineData("mirror", 1)]
    public async Task Other_peoples_clients_work_healthy_and_degraded(string scheme, int lost)
    {
        var disks = Rig.Disks(5);
        var data = await Rig.MakePoolAsync(disks, scheme);
        Rig.Run("volume", "resize", "tank", "v", "--size", "16M");
        var fullest = Rig.Status()["disks"].AsArray().OrderByDescending(disk => (long)disk["usedBytes"]);
        fullest.Take(lost).ToList().ForEach(disk => File.Delete((string)disk["path"]));
        var server = Rig.Serve();
        Assert.Equal(lost == 0 ? "healthy" : "degraded", Rig.Status().Volume().State());

        CheckNbdinfo(data.Length);
        Rig.AssertServes([.. data, .. new byte[12 * MiB]]);
        CheckFio("--rw=randwrite", "--bsrange=512-128k", "--iodepth=16");
        CheckFio("--rw=write", "--bs=1M", "--iodepth=4");
        CheckFio("--rw=randwrite", "--iodepth=256", "--numjobs=4", "--size=4M", "--offset_increment=4M", "--group_reporting");
        var image = CheckQemu();

        server.Stop();
        await Rig.AssertHoldsAsync(image);
    }

    [Fact]
    public async Task Past_its_tolerance_a_volume_gives_errors_and_the_others_are_served()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks, "mirror3");
        var server = Rig.Serve();
        Rig.Run("volume", "create", "tank", "scratch", "--size", "max", "--scheme", "stripe");
        Rig.Upload(data, Rig.Uri("scratch"));
        server.Stop();
        Array.ForEach(disks[1..], File.Delete);

        Rig.Serve();

        Assert.Contains("Input/output error", Tool.Try("nbdcopy", Rig.Uri("scratch"), Rig.Folder["copy"]).Errors);
        Rig.AssertServes(data);
    }

    [Fact]
    public void A_pool_mixes_a_file_with_devices_of_512_byte_and_4_KiB_sectors()
    {
        using var small = new LoopDevice(Rig.Folder.SparseFile("small", 36 * MiB), sectorBytes: 512);
        using var large = new LoopDevice(Rig.Folder.SparseFile("large", 40 * MiB), sectorBytes: 4096);
        using var larger = new LoopDevice(Rig.Folder.SparseFile("larger", 44 * MiB), sectorBytes: 4096);
        string[] disks = [Rig.Disk(small), Rig.Disk(large), Rig.Disk(larger), Rig.Disk("file")];
        Rig.Run(["create", "tank", .. disks]);
        Rig.Run("volume", "create", "tank", "v", "--size", "16M", "--scheme", "2+2");
        var server = Rig.Serve();
        CheckFio("--rw=randwrite", "--bsrange=512-64k", "--iodepth=16");
        var image = CheckQemu();
        server.Stop();

        // With half of the disks, every byte needs both kinds of sector.
        Array.ForEach(disks[2..], File.Delete);
        server = Rig.Serve();

        Rig.AssertServes(image);
        Assert.Equal(["online", "online", "missing", "missing"], Rig.Status().Each("disks", "state"));
        server.Stop();
    }

    private void CheckNbdinfo(int dataBytes)
    {
        var export = JsonNode.Parse(Tool.Run("nbdinfo", "--list", "--json", Rig.Uri("")))["exports"].AsArray().Single();
        Assert.Equal(("v", 16 * MiB), ((string)export["export-name"], (int)export["export-size"]));
        Assert.All(["flush", "fua", "trim", "fast_zero", "multi_conn"], can => Assert.True((bool)export[$"can_{can}"]));
        Assert.Equal(
            [(dataBytes, "data"), ((16 * MiB) - dataBytes, "hole,zero")],
            JsonNode.Parse(Tool.Run("nbdinfo", "--map", "--json", Rig.Uri())).AsArray()
                .Select(range => ((int)range["length"], (string)range["description"])));
    }

    private void CheckFio(params string[] load)
    {
        string[] verify = ["--verify=crc32c", "--verify_fatal=1", "--verify_state_save=0", $"--output={Rig.Folder["fio.json"]}"];
        Tool.Run("fio", ["--name=job", "--ioengine=nbd", $"--uri={Rig.Uri()}", "--output-format=json", .. verify, .. load]);
        var job = JsonNode.Parse(File.ReadAllText(Rig.Folder["fio.json"]))["jobs"][0];
        Assert.InRange((long)job["read"]["io_bytes"], 15 * MiB, 17 * MiB);
    }

    /// <summary>Returns what the volume holds afterwards.</summary>
    private byte[] CheckQemu()
    {
        var image = Noise(16 * MiB, seed: 7);
        File.WriteAllBytes(Rig.Folder["image"], image);
        Tool.Run("qemu-img", "convert", "-n", "-f", "raw", "-O", "raw", Rig.Folder["image"], Rig.Uri());
        Tool.Run("qemu-img", "compare", "-f", "raw", "-F", "raw", Rig.Folder["image"], Rig.Uri());

        string[] steps =
            ["write -P 7 1001 3M", "write -f -P 9 4095 3", "write -z 5M 70000", "discard 8M 1M", "read -P 7 4098 2M"];
        Tool.Run("qemu-io", ["-f", "raw", "--discard=unmap", .. steps.SelectMany(step => new[] { "-c", step }), Rig.Uri()]);
        image.AsSpan(1001, 3 * MiB).Fill(7);
        image.AsSpan(4095, 3).Fill(9);
        image.AsSpan(5 * MiB, 70000).Clear();
        image.AsSpan(8 * MiB, MiB).Clear();
        Rig.AssertServes(image);
        return image;
    }
}
