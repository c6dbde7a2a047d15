using Motley.Benchmarks.Serving;

/// <summary>Runs before the Main of a program in which a <see cref="HeapProbe"/> is planted. The runtime fixes both names.</summary>
internal static class StartupHook
{
    public static void Initialize() => new Thread(HeapProbe.Answer) { IsBackground = true }.Start();
}
