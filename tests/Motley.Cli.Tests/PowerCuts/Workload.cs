using Motley.Nbd;
using Motley.Tests.Fixtures;
using Motley.Tests.Torture;

namespace Motley.Cli.Tests.PowerCuts;

/// <summary>Clients of one served volume, who tell its model of every request until the power goes. None may fail before that.</summary>
internal sealed class Workload(VolumeModel model, string socket, Task powerCut)
{
    private const int SectorBytes = VolumeModel.SectorBytes;
    private const int SectorsPerMiB = MiB / SectorBytes;

    private readonly Lock _turn = new();
    private long _writtenBytes;
    private int _flushes;

    public long WrittenBytes => Interlocked.Read(ref _writtenBytes);

    public int Flushes => Volatile.Read(ref _flushes);

    /// <summary>Holds every sector against the model.</summary>
    public static async Task CheckAsync(VolumeModel model, Func<long, Memory<byte>, ValueTask> read)
    {
        var bytes = new byte[MiB];
        for (var first = 0; first < model.Sectors; first += SectorsPerMiB)
        {
            var startedAt = model.StartRead();
            await read((long)first * SectorBytes, bytes);
            model.EndRead(startedAt, first, bytes);
        }
    }

    /// <summary>Writes and trims anywhere, from one sector to half a mebibyte at a time.</summary>
    public Task ScatterAsync(Random random) => RunAsync(async client =>
    {
        var grain = random.Pick(1, 8, 8, 128);
        var first = random.Next(random.Pick(SectorsPerMiB, model.Sectors) / grain) * grain;
        var count = Math.Min(model.Sectors - first, grain * random.Skewed(grain == 1 ? 24 : 1024 / grain));
        await ChangeAsync(client, first, count, isTrim: random.OneIn(10));
        if (random.OneIn(5))
        {
            await FlushAsync(client);
        }
    });

    /// <summary>Overwrites the volume in order, again and again, with a flush only at its end.</summary>
    public Task StreamAsync() => RunAsync(async client =>
    {
        for (var first = 0; first < model.Sectors; first += SectorsPerMiB)
        {
            await ChangeAsync(client, first, SectorsPerMiB, isTrim: false);
        }

        await FlushAsync(client);
    });

    private Task RunAsync(Func<NbdClient, Task> round) => Task.Run(async () =>
    {
        try
        {
            await using var client = await NbdClient.ConnectAsync(socket, model.Name);
            while (!powerCut.IsCompleted)
            {
                await round(client);
            }
        }
        catch (IOException) when (powerCut.IsCompleted)
        {
            // What was under way may or may not have happened, which is how the model has it.
        }
    });

    private async Task ChangeAsync(NbdClient client, int first, int count, bool isTrim)
    {
        if (InTurn(() => model.IsBusy(first, count) ? null : model.StartWrite(first, count, zeros: isTrim)) is not { } write)
        {
            return;
        }

        var bytes = new byte[isTrim ? 0 : count * SectorBytes];
        model.Fill(bytes, first, write.Stamp);
        var offsetBytes = (long)first * SectorBytes;
        await (isTrim ? client.TrimAsync(offsetBytes, count * SectorBytes) : client.WriteAsync(offsetBytes, bytes));
        Interlocked.Add(ref _writtenBytes, bytes.Length);
        lock (_turn)
        {
            model.EndWrite(write, first, count, succeeded: true);
        }
    }

    private async Task FlushAsync(NbdClient client)
    {
        var startedAt = InTurn(model.StartFlush);
        await client.FlushAsync();
        lock (_turn)
        {
            model.EndFlush(startedAt);
            _flushes++;
        }
    }

    private T InTurn<T>(Func<T> access)
    {
        lock (_turn)
        {
            return access();
        }
    }
}
