using System.Runtime.InteropServices;

namespace Motley.Snapshots.Indexing;

/// <summary>Sorted records in memory, in runs short enough to insert into.</summary>
internal sealed class RecordSet
{
    private const int MostInRun = 256;

    private readonly List<List<IndexRecord>> _runs = [];

    /// <summary>Where each run but the first starts.</summary>
    private readonly List<IndexRecord> _starts = [];

    public int Count { get; private set; }

    public IEnumerable<IndexRecord> All => _runs.SelectMany(run => run);

    /// <summary>Does nothing if it has the key already.</summary>
    public void Add(IndexRecord record)
    {
        if (_runs is [])
        {
            _runs.Add([]);
        }

        var index = RunOf(record.Block, record.Epoch);
        var run = _runs[index];
        var place = IndexRecord.Search(CollectionsMarshal.AsSpan(run), record.Block, record.Epoch);
        if (place < run.Count && !record.IsBefore(run[place]))
        {
            return;
        }

        run.Insert(place, record);
        Count++;
        if (run.Count == MostInRun)
        {
            _runs.Insert(index + 1, run[(MostInRun / 2)..]);
            _starts.Insert(index, run[MostInRun / 2]);
            run.RemoveRange(MostInRun / 2, MostInRun / 2);
        }
    }

    public void Collect(IndexQuery query, List<IndexRecord> found)
    {
        for (var index = RunOf(query.First, query.FirstEpoch); index < _runs.Count && _runs[index][0].Block < query.End; index++)
        {
            query.Collect(CollectionsMarshal.AsSpan(_runs[index]), found);
        }
    }

    /// <summary>The block at which so many runs from another on have ended.</summary>
    public long BlockAfter(long block, int runs) =>
        RunOf(block, long.MaxValue - 1) + runs is var index && index < _starts.Count ? _starts[index].Block : long.MaxValue;

    private int RunOf(long block, long epoch) => IndexRecord.Search(CollectionsMarshal.AsSpan(_starts), block, epoch + 1);
}
