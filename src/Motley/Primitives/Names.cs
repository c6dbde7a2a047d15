namespace Motley.Primitives;

/// <summary>The names of pools and volumes, which must be safe as file names, in NBD URIs and as arguments.</summary>
internal static class Names
{
    public const int MostCharacters = 64;

    public static bool IsValid(string name) =>
        name.Length is > 0 and <= MostCharacters
        && char.IsAsciiLetterOrDigit(name[0])
        && name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '_' or '.');

    public static void Check(string name, string kind)
    {
        if (!IsValid(name))
        {
            var shown = string.Concat(name.Take(MostCharacters + 1).Select(letter => char.IsControl(letter) ? '?' : letter));
            throw new MotleyException(
                MotleyError.InvalidArgument,
                $"'{shown}' cannot name a {kind}. Use up to {MostCharacters} ASCII letters, digits, '-', '_' and '.', " +
                "starting with a letter or a digit.");
        }
    }
}
