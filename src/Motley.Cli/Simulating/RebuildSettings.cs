using Motley.Cli.Syntax;
using Motley.Jobs;

namespace Motley.Cli.Simulating;

/// <summary>The part of <see cref="Settings"/> that says how events rebuild.</summary>
internal static class RebuildSettings
{
    public static Setting[] All =>
    [
        Setting.Of(
            "rebuild-limit", "SIZE", "The most that a rebuild writes, or a scrub reads, in a second.",
            SizeSyntax.Parse, (d, bytes) => d with { Scenario = d.Scenario with { RebuildBytesPerSecond = bytes } }),
        Setting.Of(
            "stripe-oriented", "N", "Rebuild N stripes at a time, instead of keeping every disk busy.",
            text => NumberSyntax.Count(text, 1), (d, stripes) => With(d, d.Scenario.Moves with { StripesAtOnce = stripes })),
        Setting.Of(
            "redirection", "NAME", "Whether clients read from a replacement while it fills: on, off or monitored. By default, on.",
            text => NameSyntax.Find<Redirection>(text, "a redirection"), (d, way) => With(d, d.Scenario.Moves with { Redirection = way })),
        Setting.Switch(
            "piggyback", "In classic mode, what a read has decoded is written to the replacement too.",
            (d, on) => With(d, d.Scenario.Moves with { Piggybacks = on })),
        Setting.Switch(
            "user-writes", "In classic mode, writes go to the replacement before the rebuild has got there.",
            (d, on) => With(d, d.Scenario.Moves with { SendsUserWrites = on })),
    ];

    private static Draft With(Draft draft, MoveSettings moves) => draft with { Scenario = draft.Scenario with { Moves = moves } };
}
