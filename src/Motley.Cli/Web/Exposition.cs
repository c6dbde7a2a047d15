using System.Globalization;
using System.Text;

namespace Motley.Cli.Web;

/// <summary>One line of a metric.</summary>
/// <param name="Labels">What it is about.</param>
/// <param name="Value">Null leaves the line out.</param>
/// <param name="Suffix">Which part of a histogram it is.</param>
internal sealed record Series((string Name, string Value)[] Labels, double? Value, string Suffix = "");

/// <summary>Writes version 0.0.4 of Prometheus's text format, with the pool's name as every line's first label.</summary>
internal sealed class Exposition(string pool)
{
    public const string ContentType = "text/plain; version=0.0.4; charset=utf-8";

    private readonly StringBuilder _text = new();

    public static string Number(double value) => double.IsPositiveInfinity(value) ? "+Inf" : value.ToString(CultureInfo.InvariantCulture);

    public void Gauge(string name, string help, IEnumerable<Series> lines) => Add("gauge", name, help, lines);

    public void Counter(string name, string help, IEnumerable<Series> lines) => Add("counter", name, help, lines);

    public void Histogram(string name, string help, IEnumerable<Series> lines) => Add("histogram", name, help, lines);

    public override string ToString() => _text.ToString();

    private static string Label((string Name, string Value) label) =>
        $"{label.Name}=\"{label.Value.Replace(@"\", @"\\").Replace("\"", "\\\"").Replace("\n", @"\n")}\"";

    private void Add(string type, string name, string help, IEnumerable<Series> lines)
    {
        _text.Append(CultureInfo.InvariantCulture, $"# HELP {name} {help}\n# TYPE {name} {type}\n");
        foreach (var line in lines)
        {
            if (line.Value is { } value)
            {
                var labels = string.Join(',', line.Labels.Prepend(("pool", pool)).Select(Label));
                _text.Append(CultureInfo.InvariantCulture, $"{name}{line.Suffix}{{{labels}}} {Number(value)}\n");
            }
        }
    }
}
