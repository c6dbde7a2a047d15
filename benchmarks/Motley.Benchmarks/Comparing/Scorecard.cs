namespace Motley.Benchmarks.Comparing;

/// <summary>Runs rows, and prints each finding as it comes.</summary>
internal sealed class Scorecard
{
    private int _met;
    private int _missed;
    private int _notMeasured;

    /// <summary>A missed target is a result. Only a row that could not be measured makes the exit code 1.</summary>
    public static int Run(Row[] rows, Settings[] places)
    {
        var (card, first) = (new Scorecard(), places[0]);
        Console.WriteLine(Hardware.Machine);
        Console.WriteLine($"Medians of {first.Rounds} x {first.Seconds} s. The spread is from the least to the most of Motley's rounds.");
        card.Section("One core, 64 KiB cells, one stripe reused from cache",
            [.. rows.Where(row => !row.UsesFiles && !row.IsModelled)], first);
        card.Section("The whole volume on modelled disks of 7,200 rpm", [.. rows.Where(row => row.IsModelled)], first);
        foreach (var place in places)
        {
            var title = $"{place.RangeMebibytes} MiB of a 4+2 volume on six files in {Hardware.Storage(place)}";
            card.Section(title, [.. rows.Where(row => row.UsesFiles)], place);
        }

        Console.WriteLine($"\n{card._met} met, {card._missed} missed, {card._notMeasured} not measured");
        return card._notMeasured == 0 ? 0 : 1;
    }

    private static string Number(double? figure) => figure < 100 ? $"{figure:F1}" : $"{figure:N0}";

    private void Section(string title, Row[] rows, Settings settings)
    {
        if (rows is [])
        {
            return;
        }

        Console.WriteLine($"\n{title}.\n{"",-50}{"Motley",10}{"",6}{"spread",7}{"against",10}{"",-13}{"ratio",6}  target");
        foreach (var row in rows)
        {
            try
            {
                foreach (var finding in row.Measure(settings))
                {
                    Print(finding, counts: settings.IsInMemory || !row.UsesFiles);
                }
            }
            catch (NotMeasuredException failure)
            {
                _notMeasured++;
                Console.WriteLine($"{row.Summary}: NOT MEASURED. {failure.Message.Trim()}");
            }
        }
    }

    private void Print(Finding finding, bool counts)
    {
        var isMet = counts ? finding.IsMet : null;
        _met += isMet == true ? 1 : 0;
        _missed += isMet == false ? 1 : 0;
        var verdict = isMet switch { true => "met", false => "MISSED", null => "" };
        var line = $"{finding.Work,-50}{Number(finding.Ours.Median),10} {finding.Unit,-5}{finding.Ours.Spread,7:0%}" +
            $"{Number(finding.Peer?.Figures.Median),10} {finding.Peer?.Name,-12}{finding.Ratio,6:0.00x}  {finding.Target,-9}{verdict}";
        Console.WriteLine(line.TrimEnd());
    }
}
