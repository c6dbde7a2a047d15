using System.Runtime.InteropServices;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Classic;

/// <summary>
/// Keeps an update in place apart from whatever else reads or changes the redundancy of its rows. Earlier claims go first.
/// </summary>
internal sealed class RowLocks
{
    private readonly Dictionary<Group, List<RowRangeLock>> _claims = [];

    /// <summary>The caller awaits <see cref="RowRangeLock.Granted"/>, and disposes the claim when it is done.</summary>
    public RowRangeLock Take(Group group, int firstRow, int endRow)
    {
        var claims = CollectionsMarshal.GetValueRefOrAddDefault(_claims, group, out _) ??= [];
        var claim = new RowRangeLock(claims, firstRow, endRow);
        for (var index = claims.Count - 1; index >= 0; index--)
        {
            var earlier = claims[index];
            if (earlier.FirstRow < endRow && firstRow < earlier.EndRow)
            {
                claim.WaitFor(earlier);

                // That one waits for all the rest.
                if (earlier.FirstRow <= firstRow && endRow <= earlier.EndRow)
                {
                    break;
                }
            }
        }

        claims.Add(claim);
        return claim;
    }

    public sealed class RowRangeLock(List<RowRangeLock> claims, int firstRow, int endRow) : IDisposable
    {
        private Signal? _released;

        public int FirstRow => firstRow;

        public int EndRow => endRow;

        public Task Granted { get; private set; } = Task.CompletedTask;

        public void WaitFor(RowRangeLock earlier) => Granted = BothAsync(Granted, (earlier._released ??= new Signal()).WaitAsync());

        public void Dispose()
        {
            claims.Remove(this);
            _released?.Raise();
        }

        private static async Task BothAsync(Task first, Task second)
        {
            await first;
            await second;
        }
    }
}
