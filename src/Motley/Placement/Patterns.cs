using Motley.Metadata;

namespace Motley.Placement;

internal static class Patterns
{
    /// <summary>The disks that one group after another should have, without end. None if the pattern has no such wish.</summary>
    /// <remarks>It starts after some earlier groups, at no cost: as many groups as there are disks use whole permutations.</remarks>
    public static IEnumerable<int[]> Tuples(this Pattern pattern, int disks, int width, int seed, int earlier = 0) => pattern switch
    {
        _ when width > disks => [],
        Pattern.Design when BlockDesigns.Find(disks, width) is { } design => Repeat(design, earlier),
        Pattern.Random => Permutations(disks, width, new Random(seed ^ (earlier / disks << 12))).Skip(earlier % disks),
        Pattern.Clustered => Repeat([.. Enumerable.Range(0, disks / width * width).Chunk(width)], earlier),
        _ => [],
    };

    private static IEnumerable<int[]> Repeat(int[][] tuples, int first) =>
        Enumerable.InfiniteSequence(first, 1).Select(at => tuples[at % tuples.Length]);

    /// <summary>Each permutation is repeated until a group ends with it, so that no group has a disk twice.</summary>
    private static IEnumerable<int[]> Permutations(int disks, int width, Random random)
    {
        int[] order = [.. Enumerable.Range(0, disks)];
        for (var next = 0; ; next = (next + width) % disks)
        {
            if (next == 0)
            {
                random.Shuffle(order);
            }

            yield return [.. Enumerable.Range(next, width).Select(at => order[at % disks])];
        }
    }
}
