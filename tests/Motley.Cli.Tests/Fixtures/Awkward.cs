namespace Motley.Cli.Tests.Fixtures;

internal static class Awkward
{
    /// <summary>A file's name that would act on a shell, a page, a terminal or metrics. In a shell it makes a file "oops".</summary>
    public const string Name = "é \"q\" 'r' \\n <img src=x> [red] $(touch oops)\n\u001b[2J&amp;.img";

    /// <summary>As people are shown it.</summary>
    public static readonly string Shown = Name.Replace("\n", @"\x0a").Replace("\u001b", @"\x1b");
}
