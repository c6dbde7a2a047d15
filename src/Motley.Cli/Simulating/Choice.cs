namespace Motley.Cli.Simulating;

/// <summary>One value of a setting.</summary>
/// <param name="Text">As it was typed.</param>
/// <param name="Value">As it was understood.</param>
/// <param name="ApplyTo">Makes a draft follow it, and reads any files that it names.</param>
internal sealed record Choice(string Text, object Value, Func<Draft, Draft> ApplyTo)
{
    /// <summary>Its place on a chart's axis, if it is a quantity.</summary>
    public double? Amount => Value switch
    {
        int number => number,
        long number => number,
        double number when double.IsFinite(number) => number,
        IReadOnlyList<(int Bytes, double Weight)> and [var only] => only.Bytes,
        _ => null,
    };
}

/// <summary>What a flag or a key says of a setting: one choice, or several to sweep over.</summary>
internal sealed record Clause(Setting Setting, IReadOnlyList<Choice> Choices, Origin Origin, bool IsSwept = false)
{
    public string Name => Setting.Name;

    /// <summary>The setting as its user spells it.</summary>
    public string Spelling => Origin.IsFlag ? $"--{Name}" : $"'{Name}'";
}
