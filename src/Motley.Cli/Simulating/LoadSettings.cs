using Motley.Cli.Syntax;
using Motley.Metadata;

namespace Motley.Cli.Simulating;

/// <summary>The part of <see cref="Settings"/> that says how load is spread over unlike disks.</summary>
internal static class LoadSettings
{
    public static Setting[] All =>
    [
        Setting.Of(
            "iops", "N", "The requests a second that the volume is told to expect, as in 'volume create'.",
            NumberSyntax.Positive, (d, rate) => d with { Scenario = d.Scenario with { ExpectedRate = rate } }),
        Setting.Of(
            "strategy", "NAME", "How disks are then chosen: variance, highest, round-robin, random, speed or size. By default, variance.",
            text => NameSyntax.Find<Strategy>(text, "a strategy"), (d, way) => With(d, d.Scenario.Placement with { Strategy = way })),
        Setting.Of(
            "lines", "N", "The lines in the pattern of a stripe on unlike disks. By default, 10.",
            text => NumberSyntax.Count(text, 1), (d, lines) => With(d, d.Scenario.Placement with { LinesInPattern = lines })),
        Setting.Switch(
            "tune", "Move hot data off overloaded disks while the pool is quiet, as a served pool does.",
            (d, on) => d with { Scenario = d.Scenario with { Tunes = on } }),
    ];

    private static Draft With(Draft draft, PlacementSettings placement) =>
        draft with { Scenario = draft.Scenario with { Placement = placement } };
}
