using Motley.Membership;

namespace Motley.Logs;

/// <summary>
/// The logs of all disks in service, which together hold every change to the ledger since the last checkpoint. Each fills from its
/// start. A checkpoint begins a new epoch, which makes all that they hold void.
/// </summary>
internal sealed class Log
{
    private readonly Dictionary<Member, long> _endBytes = [];
    private long _batches;

    public int Rows { get; private set; }

    public Batch StartBatch() => new(_endBytes.GetValueOrDefault);

    /// <summary>Adds the writes of a batch's records to a transfer.</summary>
    public void Append(Batch batch, Transfer transfer)
    {
        _batches++;
        Rows += batch.Updates.Count;
        foreach (var record in batch.Records)
        {
            _endBytes[record.Disk] = record.AddTo(transfer, _batches);
        }
    }

    public void Reset()
    {
        _endBytes.Clear();
        (_batches, Rows) = (0, 0);
    }
}
