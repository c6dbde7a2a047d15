using MathNet.Numerics;

namespace Motley.Models.Reliability;

/// <summary>
/// How soon a set of disks loses data. They fail independently at a steady rate, and are rebuilt one at a time:
/// <code>
///          fail       fail       fail           fail
///   0 down ---> 1 down ---> ... ---> M down -----------> data lost
///          &lt;---       &lt;---       &lt;---      \             ^
///         rebuilt    rebuilt    rebuilt     `------------' the rebuild meets an unreadable sector
/// </code>
/// An unreadable sector counts only with M down, when nothing is left to repair it from. Solving the chain as a linear system
/// would subtract nearly equal numbers; the sums here have positive terms only.
/// </summary>
internal sealed record DataLoss
{
    /// <summary>How many disks there are, of which any <see cref="FailuresTolerated"/> + 1 share some data.</summary>
    public required int Disks { get; init; }

    public required int FailuresTolerated { get; init; }

    /// <summary>The mean time to failure of one disk.</summary>
    public required double MttfHours { get; init; }

    /// <summary>The mean time from a failure to the end of its rebuild.</summary>
    public required double RebuildHours { get; init; }

    /// <summary>How many unreadable sectors to expect for each bit read.</summary>
    public double UnreadablePerBit { get; init; }

    /// <summary>How much a rebuild must read, from all disks together, of the stripes that have no redundancy left.</summary>
    public double CriticalReadBytes { get; init; }

    /// <summary>How many such sets there are, with no disk in common.</summary>
    public int Sets { get; init; } = 1;

    /// <summary>The mean time to data loss.</summary>
    public double MeanHours => MeanHoursOfOneSet() / Sets;

    /// <summary>The chance of a loss in a time that is much longer than a rebuild.</summary>
    public double ChanceWithin(double hours) => ChanceOfAny(hours / MeanHours);

    /// <summary>1 - exp(-expected), which <see cref="double.ExpM1"/> would round to nothing for a rare event.</summary>
    private static double ChanceOfAny(double expected) => -SpecialFunctions.Expm1(-expected);

    private double MeanHoursOfOneSet()
    {
        ArgumentOutOfRangeException.ThrowIfNegative(FailuresTolerated);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(FailuresTolerated, Disks);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(MttfHours);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(RebuildHours);
        if (FailuresTolerated == 0)
        {
            return MttfHours / Disks;
        }

        // A step is the mean time from so many down to one more. Each rebuild on the way means taking the step before it again.
        var (earlierStepsHours, stepHours) = (0.0, 0.0);
        for (var down = 0; down < FailuresTolerated; down++)
        {
            earlierStepsHours += stepHours;
            stepHours = (1 + (stepHours / RebuildHours)) / FailuresPerHour(down);
        }

        // The last step is repeated until one visit to M down ends badly.
        var unreadable = ChanceOfAny(8 * CriticalReadBytes * UnreadablePerBit);
        var visitHours = (1 - unreadable) / (FailuresPerHour(FailuresTolerated) + (1 / RebuildHours));
        var lossPerVisit = unreadable + (visitHours * FailuresPerHour(FailuresTolerated));
        return earlierStepsHours + ((stepHours + visitHours) / lossPerVisit);
    }

    private double FailuresPerHour(int down) => (Disks - down) / MttfHours;
}
