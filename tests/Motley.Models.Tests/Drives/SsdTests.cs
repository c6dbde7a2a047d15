using Motley.Models.Drives;
using Motley.Models.Tests.Fixtures;

namespace Motley.Models.Tests.Drives;

public class SsdTests
{
    [Theory]
    [InlineData("samsung-870-evo", false, 1, 13_000)]
    [InlineData("samsung-870-evo", true, 1, 36_000)]
    [InlineData("samsung-870-evo", false, 32, 98_000)]
    [InlineData("samsung-870-evo", true, 32, 88_000)]
    [InlineData("samsung-pm983", false, 1, 1e6 / 85)]
    [InlineData("samsung-pm983", true, 1, 1e6 / 50)]
    [InlineData("samsung-pm983", false, 128, 540_000)]
    [InlineData("samsung-pm983", true, 128, 50_000)]
    public void Small_requests_run_at_the_datasheets_rate(string name, bool isWrite, int depth, double iops) =>
        Close.To(iops, RequestsPerSecond(name, 4096, isWrite, depth), 0.002);

    [Theory]
    [InlineData(false, 560)]
    [InlineData(true, 530)]
    public void Large_requests_run_at_the_datasheets_rate(bool isWrite, double mbPerSecond) =>
        Close.To(mbPerSecond * 1e6, RequestsPerSecond("samsung-870-evo", 128 << 10, isWrite, 32) * (128 << 10), 0.002);

    private static double RequestsPerSecond(string name, int lengthBytes, bool isWrite, int depth)
    {
        const int Requests = 50_000;
        var model = BuiltInDrives.Find(name).NewModel(false, 0);
        Assert.InRange(depth, 1, model.QueueDepth);
        var freeAtMs = new PriorityQueue<double, double>(Enumerable.Repeat((0.0, 0.0), depth));
        var endMs = 0.0;
        for (var index = 0L; index < Requests; index++)
        {
            endMs = model.Serve(freeAtMs.Dequeue(), index * lengthBytes, lengthBytes, isWrite);
            freeAtMs.Enqueue(endMs, endMs);
        }

        return Requests * 1000 / endMs;
    }
}
