using System.Collections.Concurrent;

namespace Motley.Layouts;

/// <summary>
/// Park's RM2, as Han describes it. A stripe, his segment, has M cells on each of N columns: M - 1 of data and one of parity. Every data
/// cell is in two of the N parity groups, which are small, so one lost disk costs a read less than double parity's does.
/// <code>
///   column    0    1    2    3    4    5    6       N = 7, M = 3. A data cell is shown by its two groups.
///   unit 0   P0   P1   P2   P3   P4   P5   P6       Column j's are the redundancy matrix's seed vector
///   unit 1   2,3  3,4  4,5  5,6  6,0  0,1  1,2      (-1, M-1, ..., 1, 1, ..., M-1, 0, ..., 0), rotated by j.
///   unit 2   1,4  2,5  3,6  4,0  5,1  6,2  0,3
/// </code>
/// How long a chain is depends on how far apart the lost columns are, so each stripe deals the columns to the members in another order.
/// </summary>
internal sealed class Rm2Layout : XorLayout
{
    private const int Shuffles = 256;

    private static readonly ConcurrentDictionary<(int Width, int Height), Rm2Layout> Known = new();

    private readonly byte[] _members;

    private Rm2Layout(int width, int height)
        : base(width, 2, width * (height - 1), width, cell => GroupsOf(cell % width, (cell / width) + 1, width, height))
    {
        Height = height;
        _members = [.. Enumerable.Range(0, Shuffles).SelectMany(Shuffle)];
    }

    /// <summary>The paper's M.</summary>
    public int Height { get; }

    public static Rm2Layout Of(int width, int height) => Works(width, height)
        ? Known.GetOrAdd((width, height), static shape => new(shape.Width, shape.Height))
        : throw new ArgumentOutOfRangeException(nameof(height), $"RM2 cannot be {width} by {height}.");

    /// <summary>Whether the code survives every two failures, and fits a group.</summary>
    public static bool Works(int width, int height) =>
        height >= 2 && width >= Math.Max(4, width % 2 == 1 ? (3 * height) - 2 : (4 * height) - 5)
        && width <= MostMembers && width * height <= MostCells;

    public override int MemberOf(long stripe, int cell) => _members[(stripe % Shuffles * Width) + (cell % Width)];

    public override int UnitOf(int stripe, int cell, int slabUnits) => (stripe * Height) + (((cell / Width) + 1) % Height);

    public override int StripesIn(int slabUnits) => slabUnits / Height;

    public override string ToString() => $"rm2:{Width}x{Height}";

    /// <summary>The two rows of the redundancy matrix in which a column has this entry.</summary>
    private static int[] GroupsOf(int column, int entry, int width, int height) =>
        [(column + height - entry) % width, (column + height - 1 + entry) % width];

    /// <summary>Fisher and Yates's shuffle, driven by Knuth's 64-bit congruential generator. It is part of the disk format.</summary>
    private byte[] Shuffle(int number)
    {
        var (members, state) = (Enumerable.Range(0, Width).Select(member => (byte)member).ToArray(), (ulong)number);
        for (var last = Width - 1; last > 0; last--)
        {
            state = (state * 6364136223846793005) + 1442695040888963407;
            var other = (int)((state >> 32) % (ulong)(last + 1));
            (members[last], members[other]) = (members[other], members[last]);
        }

        return members;
    }
}
