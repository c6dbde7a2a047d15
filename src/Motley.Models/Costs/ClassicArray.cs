using Motley.Layouts;
using Motley.Models.Queueing;

namespace Motley.Models.Costs;

/// <summary>
/// Han's model of an array of like drives under one layout, updated in place. Requests come at random, each within one cell, and
/// load the surviving disks evenly.
/// </summary>
internal sealed class ClassicArray
{
    private readonly OperationCost _cost;
    private readonly Moments _readAlone;
    private readonly Arrivals _forReads;
    private readonly Arrivals _forWrites;

    /// <param name="layout">The layout, with one member on each disk.</param>
    /// <param name="failures">How many disks have failed.</param>
    /// <param name="drive">The drives.</param>
    /// <param name="readShare">The share of requests that are reads.</param>
    /// <param name="requestBytes">Their size.</param>
    /// <param name="holdsDisks">A rewrite is one access that takes an extra turn. Otherwise it is two, each with its own seek.</param>
    public ClassicArray(Layout layout, int failures, ServiceTimes drive, double readShare, int requestBytes, bool holdsDisks)
    {
        _cost = OperationCost.Of(layout, failures);
        _readAlone = drive.Alone(Access.Read, requestBytes);
        _forReads = AtEachDisk(readShare * _cost.Read);
        _forWrites = AtEachDisk((1 - readShare) * _cost.Write);

        // For one request a second.
        Arrivals AtEachDisk(Accesses count) => holdsDisks
            ? Stream(count.Reads, Access.Read) + Stream(count.Writes, Access.Write) + Stream(count.Rewrites, Access.ReadModifyWrite)
            : Stream(count.Reads + count.Rewrites, Access.Read) + Stream(count.Writes + count.Rewrites, Access.Write);

        Arrivals Stream(double count, Access access) => new(count / 1000 / (layout.Width - failures), drive.Busy(access, requestBytes));
    }

    /// <summary>The rate at which the disks are never idle.</summary>
    public double MostPerSecond => 1 / (_forReads + _forWrites).Utilization;

    /// <summary>A client's read, at some rate of all requests. One that has to be decoded waits for the slowest of its disks.</summary>
    public Delay ReadResponse(double perSecond, bool readsFirst = false)
    {
        var reads = _forReads with { PerMs = perSecond * _forReads.PerMs };
        var writes = _forWrites with { PerMs = perSecond * _forWrites.PerMs };
        var oneDisk = (readsFirst ? Mg1.WaitsWithReadsFirst(reads, writes).Reads : Mg1.Wait(reads + writes)) + _readAlone;
        return Delay.Mix(_cost.ReadWays.Select(way => (way.Value, way.Key == 1 ? oneDisk : ForkJoin.Slowest(oneDisk, way.Key))));
    }
}
