namespace Motley.Models;

/// <summary>Finds the word that was probably meant.</summary>
internal static class Spelling
{
    private const int LettersPerSlip = 3;

    /// <summary>The known word fewest slips away, in any letter case. Null if even that takes more than one in three letters.</summary>
    public static string? Nearest(string word, IEnumerable<string> known)
    {
        var typed = word.ToUpperInvariant();
        var (nearest, fewest) = ((string?)null, int.MaxValue);
        foreach (var candidate in known)
        {
            var allowed = Math.Max(1, candidate.Length / LettersPerSlip);
            if (Math.Abs(typed.Length - candidate.Length) > allowed)
            {
                continue;
            }

            var slips = Slips(typed, candidate.ToUpperInvariant());
            if (slips <= allowed && slips < fewest)
            {
                (nearest, fewest) = (candidate, slips);
            }
        }

        return nearest;
    }

    /// <summary>How many letters must be added, dropped, changed or swapped with a neighbour to turn one word into the other.</summary>
    private static int Slips(string a, string b)
    {
        var slips = new int[a.Length + 1, b.Length + 1];
        for (var i = 0; i <= a.Length; i++)
        {
            for (var j = 0; j <= b.Length; j++)
            {
                if (i == 0 || j == 0)
                {
                    slips[i, j] = i + j;
                    continue;
                }

                var changed = slips[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
                var addedOrDropped = Math.Min(slips[i - 1, j], slips[i, j - 1]) + 1;
                var swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] ? slips[i - 2, j - 2] + 1 : int.MaxValue;
                slips[i, j] = Math.Min(changed, Math.Min(addedOrDropped, swapped));
            }
        }

        return slips[a.Length, b.Length];
    }
}
