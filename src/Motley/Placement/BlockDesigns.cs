using System.Collections.Concurrent;

namespace Motley.Placement;

/// <summary>
/// Balanced block designs: tuples of disks in which every two disks meet equally often. Groups that follow one spread the rebuild of
/// any disk exactly evenly (Holland, Gibson and Siewiorek, "Architectures and algorithms for on-line failure recovery in redundant disk
/// arrays"). No one construction gives them all, so each is tried, for the tuples and for the disks that they leave out.
/// </summary>
internal static class BlockDesigns
{
    /// <summary>A pool has about as many slabs, so it could not follow a longer design to its end.</summary>
    private const int MostTuples = 65536;

    private static readonly ConcurrentDictionary<(int Disks, int Width), int[][]?> Known = new();

    /// <summary>The shortest design that can be built, or null. Its order is mixed, so that any part of it is nearly balanced.</summary>
    public static int[][]? Find(int disks, int width) => Known.GetOrAdd((disks, width), static size =>
    {
        var (disks, width) = size;
        var complements = Constructions(disks, disks - width).Select(design => design.Select(Enumerable.Range(0, disks).Except));
        var shortest = Constructions(disks, width).Concat(complements)
            .Select(design => design.Select(tuple => tuple.Order().ToArray()).DistinctBy(tuple => string.Join(' ', tuple)).ToArray())
            .Where(design => IsBalanced(design, disks))
            .MinBy(design => design.Length);
        new Random(1).Shuffle(shortest ?? []);
        return shortest;
    });

    private static IEnumerable<IEnumerable<IEnumerable<int>>> Constructions(int disks, int width)
    {
        if (width < 1 || width > disks)
        {
            yield break;
        }

        if (Enumerable.Range(0, width).Aggregate(1.0, (ways, taken) => ways * (disks - taken) / (taken + 1)) <= MostTuples)
        {
            yield return Complete(disks, width);
        }

        if (disks == width * width && FiniteField.Of(width) is { } affine)
        {
            yield return AffinePlane(affine).SelectMany(parallels => parallels);
        }

        if (disks == (width * width) - width + 1 && FiniteField.Of(width - 1) is { } projective)
        {
            yield return ProjectivePlane(projective);
        }

        if (disks * (disks - 1) <= MostTuples && FiniteField.Of(disks) is { } field)
        {
            // The shifts of a difference set are a design. With its multiples as well, the shifts of any set are.
            var start = DifferenceSetCandidate(field, width);
            yield return Shifts(field, start);
            yield return field.Powers.SelectMany(factor => Shifts(field, [.. start.Select(point => field.Multiply(factor, point))]));
        }
    }

    private static IEnumerable<IEnumerable<int>> Complete(int disks, int width) => width == 0
        ? [[]]
        : Enumerable.Range(width - 1, disks - width + 1).SelectMany(last => Complete(last, width - 1).Select(rest => rest.Append(last)));

    /// <summary>The lines through the points (x, y), in classes of parallels: one for each slope, and the upright ones.</summary>
    private static IEnumerable<IEnumerable<IEnumerable<int>>> AffinePlane(FiniteField field) => field.Elements
        .Select(slope => field.Elements.Select(y => field.Elements.Select(x => (x * field.Order) + field.Add(field.Multiply(slope, x), y))))
        .Append(field.Elements.Select(x => field.Elements.Select(y => (x * field.Order) + y)));

    /// <summary>The affine plane, with a point where each class of parallels meets, and a line through those points.</summary>
    private static IEnumerable<IEnumerable<int>> ProjectivePlane(FiniteField field) => AffinePlane(field)
        .SelectMany((parallels, direction) => parallels.Select(line => line.Append((field.Order * field.Order) + direction)))
        .Append(Enumerable.Range(field.Order * field.Order, field.Order + 1));

    /// <summary>The squares, or the fourth powers, and so on, with or without zero: many of these are difference sets.</summary>
    private static int[] DifferenceSetCandidate(FiniteField field, int width)
    {
        var count = field.Powers.Length;
        return count % width == 0 ? [.. field.Powers.Where((_, log) => log % (count / width) == 0)]
            : count % (width - 1) == 0 ? [0, .. field.Powers.Where((_, log) => log % (count / (width - 1)) == 0)]
            : [.. field.Elements.Take(width)];
    }

    private static IEnumerable<IEnumerable<int>> Shifts(FiniteField field, int[] points) =>
        field.Elements.Select(shift => points.Select(point => field.Add(point, shift)));

    private static bool IsBalanced(int[][] design, int disks)
    {
        var meetings = new int[disks * disks];
        foreach (var tuple in design)
        {
            Array.ForEach(tuple, disk => Array.ForEach(tuple, other => meetings[(disk * disks) + other]++));
        }

        return meetings.Where((_, pair) => pair / disks != pair % disks).Distinct().Count() <= 1;
    }
}
