using System.CommandLine;
using Motley.Cli.Syntax;

namespace Motley.Cli.Simulating;

/// <summary>The settings as flags. A switch also has a <c>--no-</c> form, to turn off what a file turns on.</summary>
internal sealed class SettingFlags
{
    private readonly List<(Option Option, Func<ParseResult, IEnumerable<Clause>> Read)> _flags = [];

    public SettingFlags()
    {
        foreach (var setting in Settings.All)
        {
            if (setting.ValueName is { } valueName)
            {
                var option = CommonOptions.Valued($"--{setting.Name}", valueName, setting.Description, text => Say(setting, NoFlag(text)));
                _flags.Add((option, given => [given.GetRequiredValue(option)]));
            }
            else
            {
                _flags.Add((CommonOptions.Flag($"--{setting.Name}", setting.Description), _ => [Say(setting, "true")]));
                _flags.Add((Hidden(CommonOptions.Flag($"--no-{setting.Name}", "")), _ => [Say(setting, "false")]));
            }
        }

        var sweep = CommonOptions.Repeated(
            "--sweep", "SETTING=A,B,...", "Run once for each value. Repeat it for every combination. Values with commas take ';'.", Sweep);
        _flags.Add((sweep, given => given.GetRequiredValue(sweep)));
    }

    public IEnumerable<Option> Options => _flags.Select(flag => flag.Option);

    public Clause[] Read(ParseResult given) =>
        [.. _flags.Where(flag => given.GetResult(flag.Option) is { Implicit: false }).SelectMany(flag => flag.Read(given))];

    private static Clause Say(Setting setting, string text) => new(setting, [setting.Read(text, Origin.Flag)], Origin.Flag);

    private static Clause Sweep(string text)
    {
        if (text.Split('=', 2) is not [var name, var list]
            || list.Split(list.Contains(';') ? ';' : ',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
                is not [_, ..] values)
        {
            throw new FormatException($"'{text}' is not a sweep. Write it like rate=100,200,400.");
        }

        var setting = Settings.Find(name);
        return new(setting, Array.ConvertAll(values, value => setting.Read(value, Origin.Flag)), Origin.Flag, IsSwept: true);
    }

    /// <summary>Where a value has been forgotten, the parser hands on the next flag in its place.</summary>
    private static string NoFlag(string text) => text is ['-', '-', ..] ? CommonOptions.NoOption(text) : text;

    private static Option Hidden(Option option)
    {
        option.Hidden = true;
        return option;
    }
}
