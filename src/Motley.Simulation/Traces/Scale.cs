namespace Motley.Simulation.Traces;

/// <summary>Units of measure, in nanoseconds or in bytes.</summary>
internal static class Scale
{
    public const long Nanosecond = 1;
    public const long Tick = 100;
    public const long Microsecond = 1_000;
    public const long Millisecond = 1_000_000;
    public const long Second = 1_000_000_000;

    public const long Byte = 1;
    public const long Sector = 512;
    public const long KiB = 1 << 10;
    public const long MiB = 1 << 20;
    public const long GiB = 1 << 30;
}
