using System.Diagnostics;

namespace Motley.Nbd.Serving;

/// <summary>
/// Watches for a busy client's next bytes for a moment before its thread goes to sleep, since a sleep and a wake cost both sides more
/// than a small request does. One thread of the process watches at a time, and one that has watched in vain does so ever more seldom.
/// </summary>
/// <param name="hasArrived">Tells without waiting whether there is something to receive.</param>
internal sealed class BusyPoller(Func<bool> hasArrived)
{
    private const int MostRests = 1023;

    private static readonly TimeSpan Patience = TimeSpan.FromMicroseconds(50);
    private static readonly Lock Post = new();

    private int _restsAfterMiss;
    private int _rests;

    public void Watch()
    {
        if (_rests > 0)
        {
            _rests--;
        }
        else if (Post.TryEnter())
        {
            try
            {
                var hasSeen = Sees();
                _restsAfterMiss = hasSeen ? _restsAfterMiss * 7 / 8 : Math.Min(MostRests, (2 * _restsAfterMiss) + 1);
                _rests = hasSeen ? 0 : _restsAfterMiss;
            }
            finally
            {
                Post.Exit();
            }
        }
    }

    private bool Sees()
    {
        for (var start = Stopwatch.GetTimestamp(); !hasArrived();)
        {
            if (Stopwatch.GetElapsedTime(start) > Patience)
            {
                return false;
            }
        }

        return true;
    }
}
