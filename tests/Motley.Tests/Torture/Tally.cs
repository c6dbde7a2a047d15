namespace Motley.Tests.Torture;

internal sealed record Tally
{
    public int Cuts { get; set; }

    public int CutsInRecovery { get; set; }

    public int CutsInRebuilds { get; set; }

    public int CutsInNarrowings { get; set; }

    public int CutsInScrubs { get; set; }

    public int FaultsInJobs { get; set; }

    public int Healings { get; set; }

    public int Replacements { get; set; }
}
