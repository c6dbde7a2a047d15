namespace Motley.Simulation.Traces.Formats;

/// <summary>Takes words off either end of a line. When none is left, it gives empty ones.</summary>
internal ref struct Words(ReadOnlySpan<char> line)
{
    public ReadOnlySpan<char> Rest { get; private set; } = line.Trim();

    public ReadOnlySpan<char> TakeFirst()
    {
        var length = 0;
        while (length < Rest.Length && !char.IsWhiteSpace(Rest[length]))
        {
            length++;
        }

        var word = Rest[..length];
        Rest = Rest[length..].TrimStart();
        return word;
    }

    public ReadOnlySpan<char> TakeLast()
    {
        var start = Rest.Length;
        while (start > 0 && !char.IsWhiteSpace(Rest[start - 1]))
        {
            start--;
        }

        var word = Rest[start..];
        Rest = Rest[..start].TrimEnd();
        return word;
    }
}
