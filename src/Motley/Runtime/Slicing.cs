namespace Motley.Runtime;

internal static class Slicing
{
    /// <summary>Cuts a sequence into lists, each ending with the item that brings its weight to <paramref name="weight"/>.</summary>
    public static IEnumerable<List<T>> Slices<T>(this IEnumerable<T> items, int weight, Func<T, int> weigh)
    {
        List<T> slice = [];
        var sum = 0;
        foreach (var item in items)
        {
            slice.Add(item);
            if ((sum += weigh(item)) >= weight)
            {
                yield return slice;
                (slice, sum) = ([], 0);
            }
        }

        if (slice.Count > 0)
        {
            yield return slice;
        }
    }
}
