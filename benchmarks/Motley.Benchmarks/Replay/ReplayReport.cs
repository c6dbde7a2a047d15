using Motley.Models.Drives;

namespace Motley.Benchmarks.Replay;

/// <summary>
/// Replays a trace of a real Cheetah 15K.5 on its model, and compares the two distributions of service time by the root mean
/// square of the horizontal distance between them: the demerit figure of Ruemmler and Wilkes.
/// </summary>
internal static class ReplayReport
{
    private const double TargetMs = 0.35;

    /// <summary>The trace does not say where the platters started, so several angles are tried and the worst is judged.</summary>
    private const int Phases = 8;

    public static int Run(string path)
    {
        var drive = BuiltInDrives.Find("seagate-cheetah-15k5")!;
        try
        {
            return Report(drive, MeasuredRequest.ReadAll(path, drive.SizeBytes));
        }
        catch (Exception error) when (error is FormatException or IOException or UnauthorizedAccessException)
        {
            Console.Error.WriteLine(error.Message);
            return 2;
        }
    }

    private static int Report(DriveProfile drive, List<MeasuredRequest> trace)
    {
        var measured = trace.Select(request => request.ServiceMs).ToArray();
        var runs = Enumerable.Range(0, Phases).Select(index => Replay(drive.NewModel(true, (double)index / Phases), trace));
        var worst = runs.MaxBy(run => DemeritMs(measured, run))!;
        var demeritMs = DemeritMs(measured, worst);

        Console.WriteLine($"{trace.Count:N0} requests on {drive.Name}. Service times in ms.\n");
        Console.WriteLine($"{"",-26}{"mean",8}{"reads",8}{"writes",8}{"demerit",9}");
        Row("real drive", measured);
        Row("model", worst);
        Row("model without overheads", Replay(drive.NewModel(false, 0), trace));
        var isMet = demeritMs <= TargetMs;
        Console.WriteLine($"\nThe demerit figure is {demeritMs:F3} ms, {(isMet ? "within" : "over")} the target of {TargetMs} ms.");
        return isMet ? 0 : 1;

        void Row(string name, double[] times)
        {
            double MeanOf(bool isWrite) => times.Where((_, index) => trace[index].IsWrite == isWrite).DefaultIfEmpty(double.NaN).Average();
            Console.WriteLine($"{name,-26}{times.Average(),8:F3}{MeanOf(false),8:F3}{MeanOf(true),8:F3}{DemeritMs(measured, times),9:F3}");
        }
    }

    private static double[] Replay(DriveModel model, List<MeasuredRequest> trace)
    {
        var (times, nowMs) = (new double[trace.Count], 0.0);
        foreach (var (index, request) in trace.Index())
        {
            var endMs = model.Serve(nowMs, request.OffsetBytes, request.LengthBytes, request.IsWrite);
            (times[index], nowMs) = (endMs - nowMs, endMs + request.GapMs);
        }

        return times;
    }

    private static double DemeritMs(double[] measured, double[] modelled) =>
        Math.Sqrt(measured.Order().Zip(modelled.Order(), (a, b) => (a - b) * (a - b)).Average());
}
