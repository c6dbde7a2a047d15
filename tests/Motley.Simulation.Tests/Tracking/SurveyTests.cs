using Motley.Devices;
using Motley.Engine;
using Motley.Placement;
using Motley.Primitives;
using Motley.Simulation.Running;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Tests.Tracking;

/// <summary>The whole engine on drives that, like real ones, say nothing of their heads and answer unevenly.</summary>
public class SurveyTests(ITestOutputHelper output)
{
    [Fact]
    public void A_new_volume_has_its_disks_surveyed_and_its_reads_gain_most_of_what_the_copies_promise()
    {
        var (plainMs, _) = MeanReadMs("stripe");
        var (copiedMs, status) = MeanReadMs("sr:1x3x1");

        // Three copies save a third of a turn of 6 ms. The volume is small, so its seeks are short either way.
        output.WriteLine($"stripe {plainMs:F2} ms, sr:1x3x1 {copiedMs:F2} ms");
        Assert.InRange(plainMs - copiedMs, 1.5, 2.1);
        Assert.Equal(3, status.Events.Count(what => what.Text.Contains("turns at 10,00")));
        Assert.DoesNotContain(status.Disks, disk => HeadCalibrator.FoundNoGain(status.Events, disk.Id));
    }

    private static (double Ms, PoolStatus Status) MeanReadMs(string scheme)
    {
        const int Reads = 5000;
        var (clock, dice, result) = (new VirtualClock(), new Dice(1), default((double, PoolStatus)));
        clock.Run(RunAsync, () => true);
        return result;

        async Task RunAsync()
        {
            List<IDisk> disks = [.. Enumerable.Range(0, 3).Select(number => new Untrusted(new ModelledDisk(
                $"disk{number}", Slots.Cheetah, new UnsteadyDrive(Slots.Cheetah.NewModel(false, 0), new(), number), clock)))];
            var engine = await PoolEngine.CreateAsync("tank", disks, new EngineSettings { Clock = clock.Provider, IsDummy = true });
            var volume = await engine.Admin.CreateAsync("v", 128 << 20, Scheme.Parse(scheme), isThin: false, default);
            volume.Groups.ToList().ForEach(group => group.StoredPages.Fill());

            // The first round brings the checksum table into memory.
            for (var round = 0; round < 2; round++)
            {
                var startMs = clock.NowMs;
                for (var read = 0; read < Reads; read++)
                {
                    await engine.Io.ReadAsync(
                        volume, dice.NextBelow(volume.SizeBytes / Block.Bytes) * Block.Bytes, DummyBuffer.Bytes(4096));
                }

                result = ((clock.NowMs - startMs) / Reads, engine.Describe());
            }
        }
    }

    /// <summary>Has the engine watch a disk, as it does a real one.</summary>
    private sealed class Untrusted(IDisk disk) : IDisk
    {
        public string Path => disk.Path;

        public long SizeBytes => disk.SizeBytes;

        public bool MayHang => true;

        public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
            disk.ReadAsync(offsetBytes, targets);

        public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources) =>
            disk.WriteAsync(offsetBytes, sources);

        public ValueTask<IoStatus> FlushAsync() => disk.FlushAsync();

        public ValueTask DisposeAsync() => default;
    }
}
