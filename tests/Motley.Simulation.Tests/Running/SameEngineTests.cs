using System.Collections.Concurrent;
using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Engine;
using Motley.Models.Drives;
using Motley.Primitives;
using Motley.Requests;
using Motley.Simulation.Running;
using Motley.Testing;

namespace Motley.Simulation.Tests.Running;

/// <summary>One list of requests, with real bytes on real files and with none on modelled drives.</summary>
public class SameEngineTests
{
    private static readonly long[] DiskBytes = [64 << 20, 96 << 20, 64 << 20, 128 << 20, 80 << 20];

    [Theory]
    [InlineData("parity2", false)]
    [InlineData("3+1", false)]
    [InlineData("parity2", true)]
    public async Task Real_files_and_modelled_drives_get_the_same_operations(string scheme, bool isClassic)
    {
        using var folder = new TempFolder();
        var clock = new VirtualClock();
        var scenario = new Scenario { Disks = [.. DiskBytes.Select(BuiltInDrives.OfSize)], IsClassic = isClassic };

        // Writeback goes by the clock, and the two clocks differ.
        var modelled = new ModelledPool(scenario, clock).Settings with
        {
            Limits = new() { WritebackPeriod = TimeSpan.FromDays(1), HardDiskIops = 0 },
        };
        var real = modelled with { Clock = TimeProvider.System, NewId = Guid.NewGuid, IsDummy = false };
        var files = DiskBytes.Select((size, index) => FileDisk.Open(folder.SparseFile($"{index}", size), DiskAccess.Exclusive)).ToList();
        var drives = scenario.Disks.Select(drive => new ModelledDisk("", drive, drive.NewModel(false, 0), clock));

        var onFiles = await new SerialExecutor().RunAsync(() => RunAsync(files, real, scheme));
        List<string> onDrives = null;
        clock.Run(async () => onDrives = await RunAsync(drives, modelled, scheme), () => true);
        await Task.WhenAll(files.Select(file => file.DisposeAsync().AsTask()));

        Assert.Equal(onFiles, onDrives);
        Assert.All((string[])["read", "write", "flush"], kind => Assert.True(onFiles.Count(line => line.Contains(kind)) > 50));
    }

    /// <summary>Returns each request's operations, sorted, because disks that work at once end in any order.</summary>
    private static async Task<List<string>> RunAsync(IEnumerable<IDisk> disks, EngineSettings settings, string scheme)
    {
        var (seen, story, random) = (new ConcurrentQueue<string>(), new List<string>(), new Random(1));
        var engine = await PoolEngine.CreateAsync("tank", [.. disks.Select((disk, index) => new Recorder(disk, index, seen))], settings);
        story.AddRange(seen.Order());
        var volume = await engine.Admin.CreateAsync("data", 24 << 20, Scheme.Parse(scheme), isThin: false);

        // Only real disks can be sparse, so only they have room allocated before a command.
        seen.Clear();
        var io = engine.Classic ?? (IVolumeIo)engine.Io;
        for (var request = 0; request < 600; request++)
        {
            if (request == 400)
            {
                engine.Store.Metadata.Disks[1].TakeOut("the test says so");
            }

            var length = 4096 * (int)Math.Pow(300, random.NextDouble());
            var offset = 4096L * random.Next((int)(volume.SizeBytes - length) / 4096);
            var (kind, bytes) = (random.Next(10), settings.IsDummy ? DummyBuffer.Bytes(length) : new byte[length]);
            new Random(request).NextBytes(settings.IsDummy ? [] : bytes.Span);
            await (kind switch
            {
                < 3 => io.ReadAsync(volume, offset, bytes),
                < 7 => io.WriteAsync(volume, offset, bytes),
                7 => io.TrimAsync(volume, offset, length),
                _ => new ValueTask(io.FlushAsync(volume)),
            });

            // A flush is answered before its writes are in place.
            await engine.SettleAsync();
            story.AddRange(seen.Order().Select(operation => $"request {request}: {operation}"));
            seen.Clear();
        }

        await engine.CloseAsync();
        return [.. story, .. seen.Order()];
    }

    private sealed class Recorder(IDisk disk, int number, ConcurrentQueue<string> seen) : IDisk
    {
        public string Path => $"disk {number}";

        public long SizeBytes => disk.SizeBytes;

        public int QueueDepth => disk.QueueDepth;

        public IArm Arm => disk.Arm;

        public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets)
        {
            Note("read", offsetBytes, targets);
            return disk.ReadAsync(offsetBytes, targets);
        }

        public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources)
        {
            Note("write", offsetBytes, sources);
            return disk.WriteAsync(offsetBytes, sources);
        }

        public ValueTask<IoStatus> FlushAsync()
        {
            Note("flush", 0, default);
            return disk.FlushAsync();
        }

        public ValueTask DisposeAsync() => default;

        private void Note(string kind, long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers) =>
            seen.Enqueue($"{Path} {kind} {offsetBytes}+{buffers.ToArray().Sum(buffer => buffer.Length)}");
    }
}
