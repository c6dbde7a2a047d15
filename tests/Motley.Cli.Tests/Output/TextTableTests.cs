using Motley.Cli.Output;

namespace Motley.Cli.Tests.Output;

public class TextTableTests
{
    private static readonly TextTable Table =
        new(["N", "STATE", ""], [[100, DiskState.Online, "a\eb"], [2, Health.Failed, ""], [3, Health.Degraded, "c"]]);

    [Fact]
    public void Columns_line_up_and_no_line_ends_in_a_space() => Assert.Equal(
        "N    STATE\n100  online    a\\x1bb\n2    failed\n3    degraded  c\n", Table.Draw(hasColour: false));

    [Fact]
    public void Colour_takes_no_room() => Assert.Equal(
        "\e[1mN\e[0m    \e[1mSTATE\e[0m\n100  \e[32monline\e[0m    a\\x1bb\n2    \e[91mfailed\e[0m\n3    \e[93mdegraded\e[0m  c\n",
        Table.Draw(hasColour: true));
}
