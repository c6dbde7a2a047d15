namespace Motley.Models.Drives;

/// <summary>The part of a drive file that describes an SSD.</summary>
internal static class SsdFile
{
    public static readonly string[] Keys = ["sizeBytes", "channels", "queueDepth", "read", "write"];

    private const int MostChannels = 256;
    private const int MostQueueDepth = 4096;

    /// <summary>Datasheets round their figures, so those may be at odds by this factor.</summary>
    private const double Rounding = 1.02;

    public static SsdProfile Read(string name, JsonKeys drive)
    {
        var queueDepth = drive.Optional("queueDepth")?.Count(1, MostQueueDepth) ?? SsdProfile.UsualQueueDepth;
        return new SsdProfile
        {
            Name = name,
            CapacityBytes = drive["sizeBytes"].Whole(SsdSpeed.PageBytes, BuiltInDrives.MostBytes),
            Channels = drive.Optional("channels")?.Count(1, MostChannels) ?? SsdProfile.UsualChannels,
            QueueDepth = queueDepth,
            Read = Speed(drive["read"], queueDepth),
            Write = Speed(drive["write"], queueDepth),
        };
    }

    private static SsdSpeed Speed(JsonItem item, int queueDepth)
    {
        var figures = item.Object("latencyMs", "iops", "mbPerSecond");
        var iops = figures["iops"];
        var speed = new SsdSpeed(figures["latencyMs"].Number(0.001, 1000), iops.Number(1, 1e8), figures["mbPerSecond"].Number(1, 1e6));

        var (oneAtATime, overLink) = (1000 / speed.LatencyMs, 1000 / speed.LinkMs(SsdSpeed.PageBytes));
        if (speed.Iops * Rounding < oneAtATime)
        {
            throw iops.Fault($"is less than the {oneAtATime:F0} that \"latencyMs\" gives with one request at a time");
        }

        if (speed.Iops > queueDepth * oneAtATime * Rounding)
        {
            throw iops.Fault($"is more than the {queueDepth * oneAtATime:F0} that \"latencyMs\" and \"queueDepth\" allow");
        }

        return speed.Iops > overLink * Rounding
            ? throw iops.Fault($"is more than the {overLink:F0} requests of 4 KiB that \"mbPerSecond\" allows")
            : speed;
    }
}
