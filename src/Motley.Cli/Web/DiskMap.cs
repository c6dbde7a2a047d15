using Motley.Cli.Charts;
using Motley.Cli.Output;
using Motley.Engine;
using Motley.Membership;
using Motley.Primitives;
using static Motley.Cli.Reports.Html;

namespace Motley.Cli.Web;

/// <summary>Each disk as a bar of its size, coloured by the volumes that lie on it. The list of volumes is the key.</summary>
internal static class DiskMap
{
    public static string Disks(PoolStatus pool)
    {
        var colours = pool.Volumes.Index().ToDictionary(volume => volume.Item.Name, volume => ChartStyle.CssColour(volume.Index));
        return $"""<ul class="sheet rows">{Lines(pool.Disks.Select(disk => Disk(disk, pool, colours)))}</ul>""";
    }

    public static string Volumes(PoolStatus pool) => pool.Volumes.Count == 0 ? "" : $"""
        <h2>Volumes</h2>
        <ul class="sheet rows">{Lines(pool.Volumes.Select(Volume))}</ul>
        """;

    private static string Disk(DiskStatus disk, PoolStatus pool, Dictionary<string, string> colours)
    {
        var (use, isAway) = (pool.DiskUses[disk.Id], disk.State is DiskState.Missing or DiskState.Failed);
        var state = disk.IsRetired ? "retired" : disk is { IsSlow: true, State: DiskState.Online } ? "slow" : Prose.Word(disk.State);
        var width = Percent(disk.SizeBytes, pool.Disks.Max(other => other.SizeBytes));
        return $"""
            <li class="{(isAway ? "away" : "present")}">
            <div class="name"><b>{Escape(Prose.Whereabouts(disk))}</b> {Badge(state)}
            <small>id {Prose.Id(disk)},
            {Sizes.Describe(disk.UsedBytes)} of {Sizes.Describe(disk.SizeBytes)} used{Domain(disk)}</small></div>
            <div class="bar" style="width:{width}">{string.Concat(use.Shares.Select(Share))}{Filling(disk, use)}</div>
            {(isAway ? "" : Figures(disk, use.Traffic))}
            </li>
            """;

        string Share((string Volume, long Bytes) share) =>
            $"""<span style="width:{Percent(share.Bytes, disk.SizeBytes)};background-color:{colours[share.Volume]}" """ +
            $"""title="{Escape(share.Volume)}: {Sizes.Describe(share.Bytes)}"><i>{Escape(share.Volume)}</i></span>""";
    }

    /// <summary>Slabs that a job has taken belong to no volume until they are complete.</summary>
    private static string Filling(DiskStatus disk, DiskUse use) =>
        disk.UsedBytes - use.Shares.Sum(share => share.Bytes) is > 0 and var bytes
            ? $"""<span class="filling" style="width:{Percent(bytes, disk.SizeBytes)}" title="Being filled"></span>"""
            : "";

    private static string Domain(DiskStatus disk) => disk.Domain is null ? "" : $", in {Escape(disk.Domain)}";

    private static string Figures(DiskStatus disk, IoCountersReading traffic)
    {
        var (recent, seconds) = (traffic.Recent, traffic.RecentSeconds);
        return $"""
            <dl>
            <div><dt>Load</dt><dd>{100 * Math.Min(1, recent.Requests / seconds / disk.Iops):0}%</dd></div>
            <div><dt>Traffic</dt><dd>{Speed(recent.Bytes / seconds / (1 << 20))}</dd></div>
            <div><dt>Latency</dt><dd>{(recent.Requests == 0 ? "–" : Latency(recent.Ms / recent.Requests))}</dd></div>
            </dl>
            """;
    }

    private static string Speed(double mebibytes) => mebibytes is 0 or >= 100 ? $"{mebibytes:0} MiB/s" : $"{mebibytes:0.0} MiB/s";

    private static string Latency(double ms) => ms < 1 ? $"{ms:0.00} ms" : ms < 100 ? $"{ms:0.0} ms" : $"{ms:0} ms";

    private static string Volume(VolumeStatus volume, int place) => $"""
        <li>
        <div class="name"><i style="background:{ChartStyle.CssColour(place)}"></i><b>{Escape(volume.Name)}</b>
        {Badge(Prose.Word(volume.State))}</div>
        <span>{Sizes.Describe(volume.SizeBytes)} of {Escape(Prose.Kind(volume))}, which {Escape(Prose.Safety(volume))}</span>
        </li>
        """;

    private static string Badge(string state) => $"""<em class="{state}">{state}</em>""";

    private static string Percent(long part, long whole) => $"{100.0 * part / whole:0.###}%";
}
