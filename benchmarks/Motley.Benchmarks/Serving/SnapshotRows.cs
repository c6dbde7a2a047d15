using System.Text.Json.Nodes;
using Motley.Benchmarks.Comparing;

namespace Motley.Benchmarks.Serving;

/// <summary>What snapshots cost the real program. A speed with a fresh one is of first overwrites alone, which are the dear ones.</summary>
internal static class SnapshotRows
{
    private const int Many = 1000;
    private const int TakenAtOnce = 50;
    private const string Fresh = "Random write, fresh snapshot";
    private const string Room = "Room for scattered 4 KiB overwrites";

    public static IEnumerable<Finding> Measure(Settings settings)
    {
        using Tank with = new(settings), other = new(settings);
        var (server, plain, taken) = (with.Start(), other.Start(), 0);
        with.Programs.RequireRoom(6 * settings.RangeBytes);
        var (fresh, none) = Samples.InTurn(settings.Rounds, () => AfterSnapshot(with), () => FirstOverwrites(plain.Fio, settings));
        yield return new(Fresh, "MB/s", fresh, Target.AtLeast(0.7), new("no snapshot", none));

        Take(with, "before");
        var changedBytes = Scatter(server.Fio, settings);
        Take(with, "after");
        var listed = JsonNode.Parse(with.Programs.Motley("snapshot", "list", "tank", "--json"))!["snapshots"]!.AsArray();
        var uniqueBytes = (double)listed.Single(snapshot => (string?)snapshot!["name"] == "before")!["uniqueBytes"]!;
        yield return new(Room, "x", new([uniqueBytes / changedBytes]), Target.Under(1.1));

        server = with.Restart();
        var (readBytes, stream) = (server.BytesRead, with.Programs["stream"]);
        with.Programs.Run("sh", "-c", "\"$0\" send tank data@after --since before >\"$1\"", settings.Motley, stream);
        yield return new("Incremental stream, over the change", "x", new([new FileInfo(stream).Length / changedBytes]), Target.Under(1.05));
        yield return new("Its reads, from a cold start", "x", new([(server.BytesRead - readBytes) / changedBytes]), Target.Under(1.05));

        for (var round = 0; round < Many / TakenAtOnce; round++)
        {
            with.Programs.Motley(["snapshot", "create", "tank", .. Enumerable.Range(0, TakenAtOnce).Select(_ => $"data@many{taken++}")]);
            server.Fio.Run($"{Load.RandomWrite.Options} io_size=8m randseed={round + 1}");
        }

        var (many, one) = Samples.InTurn(settings.Rounds, () => AfterSnapshot(with), () => AfterSnapshot(other));
        yield return new($"The same with {Many} held", "MB/s", many, Target.AtLeast(0.9), new("one", one));
        (many, one) = Samples.InTurn(settings.Rounds, () => server.Speed(Load.RandomRead), () => plain.Speed(Load.RandomRead));
        yield return new($"Random read with {Many} held", "MB/s", many, Target.AtLeast(0.9), new("none", one));
        yield return new($"Peak memory with {Many} held", "MiB", new([server.PeakResidentMebibytes]), null);
        foreach (var finding in OfQcow2(settings))
        {
            yield return finding;
        }

        double AfterSnapshot(Tank tank)
        {
            Take(tank, "fresh");
            var speed = FirstOverwrites(tank.Server.Fio, settings);
            tank.Programs.Motley("snapshot", "delete", "tank", "data@fresh", "--yes");
            tank.Server.Settle();
            return speed;
        }
    }

    public static IEnumerable<Finding> OfBtrfs(Settings settings)
    {
        using var btrfs = new Btrfs(settings);
        var fio = btrfs.Start();
        btrfs.TakeSnapshot();
        var before = btrfs.UsedBytes;
        var changedBytes = Scatter(fio, settings);
        yield return new($"btrfs raid6: {Room}", "x", new([(btrfs.UsedBytes - before) / changedBytes]), null);
        yield return new($"btrfs raid6: {Fresh}", "MB/s", new([FirstOverwrites(fio, settings)]), null);
    }

    /// <summary>It has no redundancy and no checksums. Its snapshots are taken while it is not served.</summary>
    private static IEnumerable<Finding> OfQcow2(Settings settings)
    {
        using var programs = new Programs(settings);
        var image = programs["image.qcow2"];
        programs.Run("qemu-img", "create", "-q", "-f", "qcow2", image, $"{settings.RangeBytes}");
        Serve(fio => fio.Fill());
        programs.Run("qemu-img", "snapshot", "-c", "first", image);
        var before = new FileInfo(image).Length;
        var changedBytes = Serve(fio => Scatter(fio, settings));
        yield return new($"qcow2: {Room}", "x", new([(new FileInfo(image).Length - before) / changedBytes]), null);
        programs.Run("qemu-img", "snapshot", "-c", "second", image);
        yield return new($"qcow2: {Fresh}", "MB/s", new([Serve(fio => FirstOverwrites(fio, settings))]), null);

        T Serve<T>(Func<Fio, T> work)
        {
            using var server = Server.QemuNbd(programs, image);
            var result = work(server.Fio);
            server.Stop();
            return result;
        }
    }

    private static void Take(Tank tank, string name) => tank.Programs.Motley("snapshot", "create", "tank", $"data@{name}");

    /// <summary>Overwrites a quarter of the blocks, once each.</summary>
    private static double FirstOverwrites(Fio fio, Settings settings) =>
        fio.Run($"{Load.RandomWrite.Options} io_size={settings.RangeBytes / 4} randseed={Random.Shared.Next()}").MegabytesPerSecond;

    /// <summary>Overwrites one block in 32, and returns their bytes.</summary>
    private static double Scatter(Fio fio, Settings settings)
    {
        fio.Run($"{Load.RandomWrite.Options} io_size={settings.RangeBytes / 32}");
        return settings.RangeBytes / 32.0;
    }
}
