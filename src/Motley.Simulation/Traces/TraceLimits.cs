namespace Motley.Simulation.Traces;

/// <summary>What a trace may hold. These keep memory constant and arithmetic exact.</summary>
internal static class TraceLimits
{
    public const int LongestLineChars = 16 * 1024;

    public const int MostTitleLines = 100;

    public const int MostUnits = 10_000;

    public const long LargestRequestBytes = 1L << 30;

    public const long LargestOffsetBytes = 1L << 60;

    /// <summary>For this long, milliseconds in a double keep their precision to a few nanoseconds.</summary>
    public const int LongestDays = 366;

    public const int LongestStepBackSeconds = 5;

    /// <summary>How many requests are read before they are needed.</summary>
    public const int Lookahead = 64 * 1024;
}
