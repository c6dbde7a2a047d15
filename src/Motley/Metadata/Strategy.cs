namespace Motley.Metadata;

/// <summary>How an item is given a disk. All but the first are there to compare with it.</summary>
internal enum Strategy
{
    /// <summary>Han's best fit F2: the least variance in load, and then in space.</summary>
    Variance,

    /// <summary>His best fit F1: the least highest load or space.</summary>
    Highest,

    RoundRobin,

    Random,

    /// <summary>At random, in proportion to the disks' speed.</summary>
    Speed,

    /// <summary>At random, in proportion to their size.</summary>
    Size,
}
