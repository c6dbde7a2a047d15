namespace Motley.Primitives;

internal static class Sequences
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

    /// <summary>
    /// Waits for all the tasks, and only then throws the first failure. Unlike Task.WhenAll, it never leaves the executor.
    /// </summary>
    public static async Task AllAsync(this IEnumerable<Task> tasks)
    {
        var started = tasks.ToList();
        foreach (var task in started)
        {
            await task.ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
        }

        await (started.Find(task => !task.IsCompletedSuccessfully) ?? Task.CompletedTask);
    }
}
