namespace Motley.Metadata;

/// <summary>How a volume's groups are spread over a pool that is wider than they are. The numbers are part of the disk format.</summary>
internal enum Pattern
{
    /// <summary>Each two disks share groups in proportion to their sizes.</summary>
    Balanced = 0,

    /// <summary>By a balanced block design.</summary>
    Design = 1,

    /// <summary>By random permutations of the disks (Merchant and Yu, as Holland, Gibson and Siewiorek describe them).</summary>
    Random = 2,

    /// <summary>In fixed sets of disks, like several classic arrays.</summary>
    Clustered = 3,
}
