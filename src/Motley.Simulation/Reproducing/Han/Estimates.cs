using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Han;

/// <summary>The inexact estimates of section 5.3.3.</summary>
internal static class Estimates
{
    public static double Of(double actual, double variance, double bias, Dice dice) =>
        actual * Math.Max(0, 1 + bias + (variance * ((2 * dice.NextShare()) - 1)));
}
