namespace Motley.Cli.Simulating;

/// <summary>One thing that can be said of a simulation: the flag <c>--name</c>, and the key <c>name</c> in a scenario file.</summary>
/// <param name="Name">In lower case, with hyphens.</param>
/// <param name="ValueName">What help calls its value. Null for a switch.</param>
/// <param name="Description">What help says of it.</param>
internal abstract record Setting(string Name, string? ValueName, string Description)
{
    /// <summary>One value is itself a list, so a list of them could mean either that or a sweep.</summary>
    public bool TakesList { get; init; }

    /// <exception cref="FormatException">The text is no value of this setting.</exception>
    public abstract Choice Read(string text, Origin origin);

    public static Setting<T> Of<T>(string name, string value, string description, Func<string, T> parse, Func<Draft, T, Draft> apply)
        where T : notnull => new(name, value, description, (text, _) => parse(text), apply);

    public static Setting<bool> Switch(string name, string description, Func<Draft, bool, Draft> apply) =>
        new(name, null, description, (text, _) => IsOn(text), apply);

    private static bool IsOn(string text) => text.ToLowerInvariant() switch
    {
        "true" or "yes" or "on" => true,
        "false" or "no" or "off" => false,
        _ => throw new FormatException($"'{text}' is neither true nor false."),
    };
}

/// <summary>A setting that parses its text, given the folder that paths are relative to, and applies the value to a draft.</summary>
internal sealed record Setting<T>(
    string Name, string? ValueName, string Description, Func<string, string, T> Parse, Func<Draft, T, Draft> Apply)
    : Setting(Name, ValueName, Description)
    where T : notnull
{
    public override Choice Read(string text, Origin origin) => Choose(text.Trim(), Parse(text.Trim(), origin.Folder), origin);

    public Choice Choose(string text, T value, Origin origin) => new(text, value, draft => origin.Blame(() => Apply(draft, value)));
}
