namespace Motley.Cli;

internal static class ExitCode
{
    public const int Done = 0;

    /// <summary>Failed or refused.</summary>
    public const int Failed = 1;

    public const int WrongUsage = 2;
}
