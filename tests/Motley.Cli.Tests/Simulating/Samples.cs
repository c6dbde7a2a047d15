namespace Motley.Cli.Tests.Simulating;

internal static class Samples
{
    public const string Trace = "time_ms,op,offset,size\n0,read,0,4096\n10,write,8192,4096\n";

    /// <summary>An SSD that takes a quarter of a millisecond for a request of 4 KiB.</summary>
    public static string Drive(string name) => $$"""
        {
          "name": "{{name}}",
          "sizeBytes": 1000000000,
          "read": { "latencyMs": 0.25, "iops": 20000, "mbPerSecond": 500 },
          "write": { "latencyMs": 0.25, "iops": 20000, "mbPerSecond": 500 }
        }
        """;
}
